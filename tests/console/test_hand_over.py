"""The hand-over: a complete log of a watch, with what is wrong now apart at the top."""

from datetime import UTC, datetime, timedelta

import asyncpg
import pytest
from playwright.async_api import expect

from gbe.faults import entering
from gbe.notify import watch_notes
from tests.console.browser import press, sign_in
from tests.notify.raised import end_alarm, raise_alarm, raise_link_alarm
from tests.support.register import add_aid

MINUTE = timedelta(minutes=1)
EPISODE = """
    select gbe_store.save_episodes(
        array[jsonb_populate_record(null::gbe_store.rewrite, jsonb_build_object(
            'aton_id', 1, 'since', '-infinity', 'until', 'infinity', 'rebuilt', false))],
        array(select jsonb_populate_record(null::gbe_store.found_episode, to_jsonb(e) || jsonb_build_object(
                  'aton_id', 1, 'kind', 'light_down', 'known_at', began, 'counted_ms', 0,
                  'alarming', true, 'live', true, 'fault_ids', '{}'))
              from unnest($1::timestamptz[], $2::timestamptz[], $3::text[]) as e (began, ended, detail)))
"""


async def test_alarm_events_are_kept_as_they_happened(db, connect_as):
    await add_aid(db, "1")
    start, reader = datetime.now(UTC) - 200 * MINUTE, await connect_as("gbe_reader")
    seen = 0

    async def news_of(*episodes):
        """Saves these as all the aid's episodes, and returns what that added to the log."""
        nonlocal seen
        rows = [
            (start + began * MINUTE, ended and start + ended * MINUTE, text)
            for began, ended, text in episodes
        ]
        await db.execute(EPISODE, *map(list, zip(*rows, strict=True)) if rows else ([], [], []))
        log = await reader.fetch("select id, event, text from gbe.duty_log order by at, took_effect, id")
        new, seen = log[seen:], len(log)
        return [tuple(row) for row in new]

    first, second, third = (0, 5, "flasher 1 failed"), (10, 12, "flasher 2 failed"), (14, 20, "dark")
    assert await news_of((0, None, "flasher 1 failed")) == [(1, "raised", "flasher 1 failed")]
    assert await news_of(first) == [(1, "ended", "")]
    assert await news_of(first) == []
    assert await news_of(first, (10, None, "flasher 2 failed")) == [(1, "reopened", "flasher 2 failed")]
    assert await news_of(first, second, (14, None, "dark")) == [(1, "ended", ""), (1, "reopened", "dark")]
    assert await news_of(first, second, third) == [(1, "ended", "")]
    assert await news_of(first, second, third, (60, None, "out")) == [(2, "raised", "out")]
    merged = await news_of(first, second, (14, 55, "dark"), (60, None, "out"))
    assert [event[:2] for event in merged] == [(1, "merged"), (2, "moved")]
    assert merged[0][2] == "it is a part of alarm 2"
    parted = await news_of(first, second, third, (60, None, "out"))
    assert sorted(event[:2] for event in parted) == [(1, "ended"), (1, "restored"), (2, "moved")]
    assert await news_of() == [(1, "withdrawn", ""), (2, "withdrawn", "")]
    assert await reader.fetchval("select text from gbe.duty_log order by at limit 1") == "flasher 1 failed"

    # History is no news, and nor is a silence until it outlasts its cause.
    await raise_alarm(db, "1", "heel", live=False)
    cause = await raise_link_alarm(db, "feed", ["1"])
    silent = await raise_alarm(db, "1", "no_communication", held=True)
    await db.execute("update gbe_store.alarm set held = false, under_alarm_id = $1 where held", cause)
    later = "select array_agg(id order by at) from gbe.duty_log where id > 2"
    assert await reader.fetchval(later) == [cause]
    await db.execute("update gbe_store.alarm set under_alarm_id = null")
    assert await reader.fetchval(later) == [cause, silent]


async def test_a_note_is_signed_once_and_by_someone_else(db, connect_as):
    writer = await connect_as("gbe_operator")
    await watch_notes.leave_note(writer, "Tender at 06:00")
    for refused, cause in [
        (lambda: watch_notes.leave_note(writer, " \n"), "the note is empty"),
        (lambda: watch_notes.sign_note(writer, 1), "someone else must sign it"),
        (lambda: watch_notes.sign_note(db, 9), "there is no note 9"),
        (lambda: watch_notes.withdraw_note(db, 1), "only gbe_operator_login can withdraw"),
    ]:
        with pytest.raises(asyncpg.RaiseError, match=cause):
            await refused()
    tomorrow = datetime.now(UTC) + timedelta(days=1)
    assert len(await watch_notes.current_notes(db, tomorrow)) == 1
    await watch_notes.sign_note(db, 1)
    await watch_notes.sign_note(db, 1)
    assert await db.fetchval("select signed_by = array[gbe_store.actor()] from gbe.watch_notes")
    assert await watch_notes.current_notes(db, tomorrow) == []
    await watch_notes.withdraw_note(writer, 1)
    with pytest.raises(asyncpg.RaiseError, match="gbe_operator_login withdrew that note"):
        await watch_notes.sign_note(db, 1)
    events = await writer.fetch("select event from gbe.watch_log where subject = 'note' order by at")
    assert [event for (event,) in events] == ["left", "signed as read", "withdrawn"]


async def a_busy_watch(db):
    await db.execute("select gbe.set_time_zone('Europe/Tallinn')")
    async with db.transaction():
        for number in range(1, 28):
            district = "North" if number < 26 else "South"
            await add_aid(
                db, str(number), name=f"Light {number}", serial=f"C{number}", key="k" * 16, district=district
            )
    await db.execute("""insert into gbe_store.run (daemon, began, last_seen, stopped) values
        ('a', now() - interval '20 hours', now() - interval '5 hours', true),
        ('a', now() - interval '175 minutes', now() + interval '1 hour', false)""")
    async with db.transaction():
        now = datetime.now(UTC)
        for number in range(1, 24):
            await raise_alarm(db, str(number), detail="flasher 1 failed", raised_at=now)
    await end_alarm(db, 23)
    await db.execute("update gbe_store.alarm set detail = 'dark in service time'")
    await db.execute("select gbe.send_command('24', 'reset')")
    await entering.add_fault(db, "26", "damaged", "Struck by a ship")
    await db.execute("select gbe.silence_alarms('Tender alongside', now() + interval '1 hour', '25')")
    await db.execute("select gbe.issue_warning('26', 'DAMAGED.', 'LOCAL')")
    await db.execute("""select gbe.set_job('{"assigned_to": "Tender 2"}', fault_id => 1)""")
    await db.execute("select gbe.discontinue('27', 'Ice')")
    await db.execute("""select gbe.change_aid('25', '{"name": "New name"}')""")


async def test_two_officers_hand_over_a_busy_watch(db, start_console, client_of, tab, gbe):
    await a_busy_watch(db)
    console = await start_console(refresh_interval_s=1)
    otto = await client_of(console, "otto")
    assert (await otto.post("/alarms/log", "leave-note", text="Tender <b>due</b> at 06:00")).status == 200

    await tab.set_viewport_size({"width": 375, "height": 740})
    await sign_in(tab, console, "adele", "alarms/log")
    log, wrong, over = tab.locator("#log"), tab.locator("#wrong-now"), tab.locator("#over")
    for told in (
        "GBE was not watching for 2 h 5 min",
        "Monitoring stopped",
        "Command ordered Reset: 24 Light 24",
        "Fault added Damaged: 26 Light 26 Struck by a ship",
        "Silence entered",
        "Warning issued",
        "assigned to: Tender 2",
        "Out-of-service record added Discontinued: 27",
        "name: Light 25 → New name",
        "27 register records added",
        "Alarm ended Light down: 23 Light 23",
    ):
        await expect(log).to_contain_text(told, use_inner_text=True)
    await expect(wrong).to_contain_text("Light down 22 alarms")
    await expect(wrong).not_to_contain_text("Light 23")
    await expect(over).to_contain_text("23 Light 23")

    # The fold opens, shows each light as it was then, and stays open while the page refreshes.
    await log.get_by_text("and 17 more").click()
    lines = log.locator("details li").filter(has_text="flasher 1 failed", visible=True)
    await expect(lines).to_have_count(23)
    await end_alarm(db, 22)
    await expect(over).to_contain_text("22 Light 22")
    await expect(lines).to_have_count(23)
    assert await tab.evaluate("document.documentElement.scrollWidth") <= 375

    await expect(tab.locator("#notes")).to_contain_text("Tender <b>due</b> at 06:00 Not signed yet")
    await press(tab, "Sign as read")
    await expect(tab.locator("#notes")).to_contain_text("Read by adele")
    await expect(log).to_contain_text("Note signed as read", use_inner_text=True)

    await tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    await tab.emulate_media(media="print")
    await expect(lines).to_have_count(23)
    await expect(tab.get_by_label("Your note")).to_be_hidden()

    south = (await otto.get("/alarms/log?district=South")).text
    assert "Struck by a ship" in south and "not watching for 2 h 5 min" in south and "Light 24" not in south
    assert {row["subject"] for row in gbe.rows("alarm", "log")} == {"alarm", "fault", "silence"}
    assert {row["subject"] for row in gbe.rows("alarm", "log", "--all", "--district", "North")} == {
        *("alarm", "silence", "command", "register", "monitoring", "note")
    }
