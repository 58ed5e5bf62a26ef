"""Dated entries and times out of service, in the console."""

from tests.console.test_forms import submit
from tests.support.register import add_aid

ENTRY = "/aid/entry?number=1"
SERVICE = "/aid/service?number=1"


async def categories(db):
    query = (
        "select extract(year from valid_from)::int, category from gbe.register_history order by 1 nulls first"
    )
    return [tuple(row) for row in await db.fetch(query)]


async def upload(client, address, file, **choices):
    shown = await client.post(address, "upload", file=file, button="preview", **choices)
    assert shown.status == 200, shown.text
    return shown, await submit(client, address, "upload", shown, button="store", **choices)


async def test_an_entry_is_dated_previewed_corrected_and_withdrawn(db, admin):
    await db.execute("""select gbe.add_aid('1', 59, 24, '{"category": 1, "logged_since": "2025-01-01"}')""")
    tried = await submit(admin, ENTRY, "save", retired="yes", at="2025-03-01T00:00", button="preview")
    assert "Nothing is stored yet" in tried.text and "2025 overall" in tried.text
    assert tried.field("at") == "2025-03-01T00:00"
    assert await categories(db) == [(None, 1)]

    shown = await submit(admin, ENTRY, "save", category="2", at="2024-03-01T00:00", comment="Reviewed")
    [address] = [link for link in shown.links() if "entry=" in link and "first" not in link]
    await submit(admin, address, "correct", category="3", at="2025-03-01T00:00", comment="Two slips")
    await submit(admin, f"{ENTRY}&entry=first", "correct", category="2", comment="A third")
    assert await categories(db) == [(None, 2), (2025, 3)]
    shown = await admin.post(address, "withdraw", comment="Never so")
    assert await categories(db) == [(None, 2)]
    assert all(
        words in shown.text for words in ("Reviewed", "Two slips", "Withdrew an entry", "Made the first")
    )


async def test_an_upload_puts_a_first_one_right_and_can_be_the_whole_register(db, admin):
    file = b"number,lat,lon,category,logged_since\n1,59,24,%d,2025-01-01\n"
    await upload(admin, "/register/upload", file % 3)
    await upload(admin, "/register/upload", file % 1, from_start="yes")
    assert await categories(db) == [(None, 1)]
    await add_aid(db, "2")
    choices = {"whole": "register", "retire_missing": "yes", "at": "2025-06-01T00:00"}
    shown, _ = await upload(admin, "/register/upload", file % 1, **choices)
    assert "lacks 1 of the 2 aids of the register" in shown.text and 'name="whole_of"' in shown.html
    assert await db.fetchval("select array_agg(number) from gbe.register where retired") == ["2"]


async def test_an_operator_keeps_the_times_out_of_service(db, console, client_of):
    await add_aid(db, "1", group="Bay")
    otto, every = await client_of(console, "otto"), "/register/out-of-service"
    winter = {"kind": "seasonal", "began": "2090-11-15T00:00", "ended": "2091-04-20T00:00", "comment": "Ice"}
    assert "planned" in (await otto.post(every, "add", group="Bay", **winter)).text
    refused = await otto.post(SERVICE, "add", **winter | {"began": "2091-01-01T00:00"})
    assert (refused.status, "would overlap time out of service 1" in refused.text) == (422, True)

    form = await otto.get(f"{SERVICE}&period=1")
    await db.execute(
        """select gbe.change_out_of_service(1, '{"began": "2090-12-01T00:00Z"}', 'Mild autumn')"""
    )
    await submit(
        otto,
        f"{SERVICE}&period=1",
        "change",
        form,
        **winter | {"ended": "2091-05-01T00:00", "reason": "Late"},
    )
    assert "2090-12-01 00:00 to 2091-05-01 00:00" in (await otto.get(SERVICE)).text
    assert (
        "Record 1 was withdrawn"
        in (await otto.post(f"{SERVICE}&period=1", "withdraw", reason="Stays out")).text
    )

    _, done = await upload(
        otto, f"{every}/upload", b"number,kind,began,ended\n1,seasonal,2024-11-15,2025-04-20"
    )
    assert (done.path, "2024-11-15 00:00" in done.text) == (every, True)


async def test_an_aid_that_is_only_planned_has_its_pages(admin):
    shown = await admin.post(
        "/register/add", "save", number="1", latitude="59", longitude="24", at="2090-01-01T00:00"
    )
    assert "Aid 1 is added" in shown.text and "Not yet established" in shown.text
    for address in shown.links():
        if address.endswith("number=1"):
            assert (await admin.get(address)).status == 200, address
