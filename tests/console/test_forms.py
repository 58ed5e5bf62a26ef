"""What the forms store, and what they say when they cannot."""

from gbe.register.cells import ENTRY_COLUMNS
from tests.figures.days import HOUR, put_day
from tests.support import wire
from tests.support.daemon import add_controlled_aid, until_true
from tests.support.register import add_aid

DAY = "/aid/day?number=1&date=2026-03-02"
UPLOAD = "/register/upload"


async def submit(client, address, action, shown=None, **changes):
    """Posts a page's form with the hidden fields that the page gave it."""
    hidden = (shown or await client.get(address)).hidden_fields()
    return await client.post(address, action, **hidden | {"action": action} | changes)


async def corrections(db):
    return [
        tuple(row) for row in await db.fetch("select author, field, new_ms from gbe.corrections order by id")
    ]


async def test_a_refused_correction_stores_nothing_and_keeps_what_was_typed(db, admin):
    await put_day(db, await add_aid(db, "1"), "2026-03-02", light_down_ms=HOUR, light_unknown_ms=HOUR)
    for typed, cause in (("2h", "so 2 h cannot be taken off"), ("an hour", "is not a duration")):
        answer = await submit(
            admin, DAY, "correct", comment="Lamp\nwas lit", **{"light-down": typed, "light-unknown": "5m"}
        )
        assert answer.status == 422 and cause in answer.text
        assert [answer.field(name) for name in ("light-down", "light-unknown", "comment")] == [
            typed,
            "5m",
            "Lamp\nwas lit",
        ]
    assert "Say why" in (await submit(admin, DAY, "correct", comment=" ", **{"light-down": "1m"})).text
    assert await corrections(db) == []


async def test_one_form_can_move_a_night_from_not_known_to_down(db, admin):
    await put_day(db, await add_aid(db, "1"), "2026-03-02", light_unknown_ms=10 * HOUR)
    await submit(
        admin, DAY, "correct", comment="A pilot saw it dark", **{"light-down": "-10h", "light-unknown": "10h"}
    )
    assert await corrections(db) == [
        ("adele", "light-unknown", 10 * HOUR),
        ("adele", "light-down", -10 * HOUR),
    ]


async def test_a_form_opened_earlier_does_not_undo_a_colleagues_correction(db, admin):
    aid = await add_aid(db, "1")
    await put_day(db, aid, "2026-03-02", light_down_ms=HOUR, light_unknown_ms=HOUR)
    shown = await admin.get(DAY)
    await db.execute("select gbe.correct('1', '2026-03-02', 'light-down', 5, 'Meanwhile')")
    await submit(admin, DAY, "correct", shown, comment="Mine", **{"light-down": "0", "light-unknown": "7"})
    assert tuple(await db.fetchrow("select lighterrcorr, lightnkcorr from gbe.day_sum")) == (5, 7)

    await put_day(db, aid, "2026-03-02", light_down_ms=2 * HOUR)
    assert "To review" in (await admin.get("/availability/corrections")).text
    await admin.post(DAY, "confirm", comment="They still hold")
    assert "To review" not in (await admin.get("/availability/corrections")).text


async def test_uptime_is_corrected(db, admin):
    await db.execute(
        "insert into gbe_store.run values (default, 'd', now() - interval '3 days', now(), true)"
    )
    yesterday = await db.fetchval("select gbe.today() - 1")
    answer = await admin.post(
        "/system/uptime", "correct", date=str(yesterday), correction="-12h", comment="It ran"
    )
    assert f"{yesterday} 0 s -12h 1 d 50.00%" in answer.text


async def test_only_the_alarms_that_were_shown_are_acknowledged(db, admin):
    for number in "123":
        await add_aid(db, number)
        await db.execute("select gbe.discontinue($1, 'Ice')", number)
    assert "2 alarms are acknowledged" in (await admin.post("/alarms", "acknowledge", ids="1 2")).text
    assert await db.fetchval("select array_agg(acknowledged_by order by id) from gbe.alarms") == [
        "adele",
        "adele",
        None,
    ]
    assert (
        "A comment is required"
        in (await admin.post("/alarm?id=3", "answer", button="comment", comment="")).text
    )


async def test_an_aid_is_added_and_changed_and_its_key_is_never_shown(db, admin):
    fields = {
        "number": "006",
        "latitude": "95",
        "longitude": "28 1.8053 E",
        "serial": "C6",
        "key": "a secret key",
    }
    refused = await admin.post("/register/add", "save", **fields)
    assert refused.status == 422 and refused.field("longitude") == "28 1.8053 E"
    assert 'value="95" aria-invalid' in refused.html and "a secret key" not in refused.html
    shown = await admin.post("/register/add", "save", **fields | {"latitude": "59,5"})
    assert "Aid 006 is added" in shown.text and "a secret key" not in shown.html

    await db.execute("""select gbe.change_aid('006', '{"group": "Meanwhile"}')""")
    await submit(
        admin, "/aid/entry?number=006", "save", shown, name="Narva", group="", key="", latitude="59.5"
    )
    stored = await db.fetchrow('select name, "group", key, latitude from gbe_store.aton')
    assert tuple(stored) == ("Narva", "Meanwhile", "a secret key", 59.5)
    assert await db.fetchval("select changed_by from gbe.register_history") == "adele"


async def test_an_upload_stores_exactly_what_its_preview_showed(db, admin):
    await add_aid(db, "1", name="Keri")
    file = "Nr;name;latitude;longitude;status\r\n1;Kõpu;;;seasonal\r\n2;Sõrve;57,9;22,1;\r\n3;Ruhnu;97;23;\r\n".encode(
        "utf-16"
    )
    unread = await admin.post(UPLOAD, "upload", file=file, map="number")
    assert "'number' has no =" in unread.text
    preview = await submit(admin, UPLOAD, "upload", unread, map="number=Nr")
    assert (
        "To add 1 To change 1 Unchanged 0 Bad rows 1" in preview.text and "name: Keri → Kõpu" in preview.text
    )
    assert await db.fetchval("select array_agg(name) from gbe.register") == ["Keri"]

    async def press(button, **more):
        return await submit(admin, UPLOAD, "upload", preview, map="number=Nr", button=button, **more)

    assert "name,Keri,Kõpu" in (await press("download")).html
    assert "bad rows: 1 of 3" in (await press("store")).text
    await db.execute("""select gbe.change_aid('1', '{"name": "Meanwhile"}')""")
    assert "no longer those shown" in (await press("store", skip_bad="yes")).text
    preview = await press("preview")
    assert "1 added, 1 changed, 1 skipped." in (await press("store", skip_bad="yes")).text
    assert await db.fetchval("select array_agg(name order by number) from gbe.register") == ["Kõpu", "Sõrve"]


async def test_a_leading_line_is_added_changed_and_removed(db, admin):
    for number in ("1", "2", "3 A"):
        await add_aid(db, number)
    refused = await admin.post("/lines", "save", number="L", members="1\r\n9")
    assert "no aid numbered '9'" in refused.text and refused.field("members") == "1\n9"
    await admin.post("/lines", "save", number="L", members="1\r\n2", category="1", group="North")
    await admin.post("/lines?number=L", "save", name="Tallinn", members="1\r\n3 A\r\n")
    assert tuple(await db.fetchrow("table gbe.leading_lines")) == ("L", "Tallinn", None, None, ["1", "3 A"])
    await admin.post("/lines?number=L", "remove")
    assert await db.fetchval("select array_agg(author) from gbe.rule_changes") == ["adele"] * 3


async def test_a_command_is_sent_and_cancelled_and_firmware_progress_is_shown(db, admin):
    aid = await add_controlled_aid(db, "1")
    await db.execute(
        "insert into gbe_store.session values (1, now(), null, null, 0, $1, 0, 0, 0, 2, true, false, null, null, $2)",
        aid,
        wire.sentence(f"PTFC,HELLO,C1,2,{wire.stamp()},0123456789abcdef,2.4.0").encode(),
    )
    address = "/aid/commands?number=1"
    refused = await admin.post(address, "send", verb="set-interval", arguments="soon", days="7")
    assert "must be a whole number" in refused.text and refused.field("arguments") == "soon"
    sent = await admin.post(
        address, "send", verb="read-log", arguments="2026-03-02 10:00 2026-03-03", days="2"
    )
    assert "waiting Offered 0 times" in sent.text
    assert "Command 1 is cancelled." in (await admin.post(address, "cancel", id="1")).text
    stored = await db.fetchrow("select asked_by, cancelled_by, arguments from gbe.commands")
    assert stored[:2] == ("adele", "adele") and stored[2].startswith("20260302T100000Z ")
    await db.execute(
        "select gbe.upload_firmware('2.4.1', 'image'); select gbe.start_rollout('2.4.1', array['1'])"
    )
    assert "2.4.1 roll-out 1, running" in (await admin.get(address)).text


async def test_without_a_daemon_the_figures_follow_if_the_login_may_and_else_the_page_says_so(
    gbe, db, admin, start_console, client_of
):
    await add_controlled_aid(db, "1", interval_s=3600)
    hours = [1_772_409_600 + 3600 * hour for hour in range(5)]
    gbe("replay", gbe.write("log.nmea", "".join(wire.captured(at, "C1", wire.status(at=at)) for at in hours)))
    address = "/aid/service?number=1"
    answer = await admin.post(address, "discontinue", comment="Ice", at="2026-03-02T01:00")
    assert "waiting to be worked into the figures" in answer.text
    owner = await client_of(await start_console(as_owner=True), "otto")
    await owner.post(address, "re-establish", comment="Back", at="2026-03-02T03:00")
    await until_true(db, "select discontinueddur = $1 and gbe.is_settled() from gbe.day_sum", 2 * HOUR)


async def test_the_entry_form_has_a_field_for_every_column_and_keeps_a_date(db, admin):
    await add_aid(db, "1")
    form = await admin.get("/aid/entry?number=1")
    assert [column for column in ENTRY_COLUMNS if f' name="{column}"' not in form.html] == ["number"]
    saved = await admin.post("/aid/entry?number=1", "save", logged_since="2023-01-01")
    assert "Aid 1 is changed" in saved.text and saved.field("logged_since") == "2023-01-01"
