"""Two people in Chromium, one of them on a slow link."""

import asyncio
import re

import pytest
from playwright.async_api import expect

from gbe.store.api_tokens import token_holder
from tests.console.browser import press, sign_in
from tests.console.client import PASSWORD
from tests.console.slow_link import SlowLink
from tests.console.test_first_day import choose_file
from tests.figures.days import HOUR, put_day
from tests.notify.raised import end_alarm, raise_alarm
from tests.support.daemon import add_controlled_aid, until_true
from tests.support.processes import eventually
from tests.support.register import add_aid


async def tap_twice(tab, link, db, button, stored):
    """The second tap comes when the first has been stored, and its answer is still on its way."""
    target = tab.get_by_role("button", name=button, exact=True)
    await target.scroll_into_view_if_needed()
    box, posts = await target.bounding_box(), link.posts
    link.open.clear()
    await tab.mouse.click(box["x"] + 5, box["y"] + 5)
    await until_true(db, f"select count(*) = 1 from {stored}")
    await tab.mouse.click(box["x"] + 5, box["y"] + 5)
    await eventually(lambda: link.posts == posts + 2)
    link.open.set()
    await expect(tab.locator("main .note.good")).to_be_visible()
    assert await db.fetchval(f"select count(*) from {stored}") == 1


async def test_a_second_tap_on_a_slow_link_does_nothing_more(db, console, tab, stack):
    await add_controlled_aid(db, "1")
    link = await stack.enter_async_context(SlowLink(console))
    await sign_in(tab, link, "adele", "aid/commands?number=1")
    await tab.locator("[name=verb]").select_option("reset")
    await tap_twice(tab, link, db, "Send", "gbe.commands")
    # From the new page it is a new command.
    await tab.locator("[name=verb]").select_option("reset")
    await press(tab, "Send")
    await until_true(db, "select count(*) = 2 from gbe.commands")

    await tab.goto(f"{link.url}alarms/silences?number=1")
    await tab.locator("[name=reason]").fill("Tender at work")
    await tap_twice(tab, link, db, "Silence", "gbe.silences")

    await tab.goto(f"{link.url}system/accounts")
    await tab.get_by_label("What it is for").fill("QGIS")
    await tap_twice(tab, link, db, "Make the token", "gbe.api_tokens")
    token = await tab.locator("#new-token").inner_text()
    assert (await token_holder(db, token))["name"] == "token:QGIS"
    kept = await db.fetchval("select string_agg(encode(answer, 'escape'), '') from gbe_store.applied_request")
    assert "QGIS" in kept and token not in kept


@pytest.mark.long
async def test_the_later_editor_is_told_and_what_was_typed_survives(db, console, tab):
    for number in "123":
        aid = await add_aid(db, number, light="always")
    await put_day(db, aid, "2026-03-02", light_down_ms=2 * HOUR)
    await db.execute(
        "select gbe.add_leading_line('L', '{1,2}'), gbe.set_account_role('otto', 'administrator')"
    )
    other = await tab.context.browser.new_page()
    day, alert = "aid/day?number=3&date=2026-03-02", tab.locator("main > [role=alert]")
    await asyncio.gather(sign_in(other, console, "otto", day), sign_in(tab, console, "adele", day))

    for person, typed in ((other, "1h"), (tab, "30m")):
        await person.get_by_label("Correction of: Light down").fill(typed)
        await person.get_by_label("Why").fill(f"It was lit for {typed}")
        await press(person, "Store corrections")
        await expect(person.locator("main > [role]")).to_be_visible()
    await expect(alert).to_contain_text("is now “1h”, and you typed “30m”")
    assert await db.fetchval("select lighterrcorr from gbe.day_sum") == HOUR
    await press(tab, "Store corrections")
    await until_true(db, "select lighterrcorr = 1800000 from gbe.day_sum")

    for person in (other, tab):
        await person.goto(f"{console.url}lines?number=L")
    await other.get_by_label("Members").fill("1\n3")
    await press(other, "Store changes")
    await expect(other.get_by_role("status")).to_contain_text("is changed")
    await tab.get_by_label("Name").fill("Inner")
    await press(tab, "Store changes")
    await expect(alert).to_contain_text("Members was “1, 2”, and is now “1, 3”")
    await press(tab, "Store changes")
    await until_true(db, "select (name, members) = ('Inner', '{1,3}') from gbe.leading_lines")

    await tab.goto(f"{console.url}availability")
    await tab.locator("[name=from]").fill("2026-13")
    await tab.locator("[name=to]").fill("2026-04")
    await tab.locator("[name=to]").press("Enter")
    await expect(alert).to_contain_text("is not a date")
    await expect(tab.locator("[name=from]")).to_have_value("2026-13")
    await expect(tab.locator("[name=to]")).to_have_value("2026-04")

    await tab.goto(f"{console.url}faults/upload")
    await choose_file(tab, "log.csv", b"number,kind,began\n1,unlit,2026-03-02 12:00\n")
    await expect(tab.get_by_role("button", name="Store these changes")).to_be_visible()
    await db.execute("delete from gbe_store.sign_in")
    await press(tab, "Store these changes")
    await tab.get_by_label("Name").fill("adele")
    await tab.get_by_label("Password").fill(PASSWORD)
    await press(tab, "Sign in")
    await expect(alert).to_have_text("What you typed was not stored. It is back in its form.")
    assert await db.fetchval("select count(*) from gbe.faults") == 0
    await press(tab, "Preview the changes")
    await press(tab, "Store these changes")
    await until_true(db, "select count(*) = 1 from gbe.faults")


async def test_an_alarm_that_returns_in_a_ticked_fold_stays_new(db, start_console, tab):
    for number in range(12):
        await add_aid(db, f"B{number}")
        await end_alarm(db, last := await raise_alarm(db, f"B{number}"))
    await sign_in(tab, await start_console(refresh_interval_s=0.3), "otto", "alarms")
    fold = tab.locator("tr.storm")
    await expect(fold).to_contain_text("all ended")
    await fold.get_by_role("checkbox").check()
    await db.execute(
        "update gbe_store.alarm set ended = null, occurrences = 2, last_began = now() where id = $1", last
    )
    await expect(fold).to_contain_text("1 active: B11")
    await press(tab, "Acknowledge chosen")
    await expect(tab.locator("#outcome")).to_contain_text(
        re.compile("11 alarms are acknowledged.*returned.*B11")
    )
    waiting = "select array(select number from gbe.alarms where acknowledged_at is null)"
    assert await db.fetchval(waiting) == ["B11"]

    await press(tab, "Update the list")
    await press(tab, "Acknowledge")
    await expect(tab.locator("#outcome")).to_have_text(f"Alarm {last} is acknowledged.")
    assert await db.fetchval(waiting) == []
