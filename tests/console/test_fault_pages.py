from datetime import UTC, datetime

from tests.support.register import add_aid

MARKUP = "<i>'\"&"


async def test_an_operator_enters_changes_ends_and_withdraws_a_fault(db, console, client_of):
    await add_aid(db, "7", name=MARKUP, logged_since=datetime.now(UTC).date())
    otto, rita = await client_of(console, "otto"), await client_of(console, "rita")

    refused = await otto.post(
        "/faults", "add", number="7", kind="unlit", began="2999-01-01T10:00", comment=MARKUP
    )
    assert (refused.status, refused.field("comment")) == (422, MARKUP)
    assert "is in the future" in refused.text
    entered = await otto.post(
        "/aid/faults?number=7",
        "add",
        kind="off-station",
        began="2025-01-01T10:00:30",
        comment=MARKUP,
        source=MARKUP,
    )
    assert entered.path == "/fault"
    assert "It changes no figure: aid 7 is fixed, so it has no location figure." in entered.text

    shown = {name: value for name, value in entered.hidden_fields().items() if name.startswith("was_")}
    form = shown | {name.removeprefix("was_"): value for name, value in shown.items()}
    await db.execute("""select gbe.change_fault(1, '{"source": "a colleague"}', 'meanwhile')""")
    changed = await otto.post("/fault?id=1", "change", **form | {"kind": "unlit", "reason": "misheard"})
    assert "otto changed it" in changed.text and "kind: off-station → unlit misheard" in changed.text
    kept = await db.fetchrow("select began, source from gbe.faults")
    assert tuple(kept) == (datetime(2025, 1, 1, 10, 0, 30, tzinfo=UTC), "a colleague")

    assert "E UNLIT." in (await rita.get("/warning?number=7")).text
    for address in ("/faults", "/fault?id=1", "/aid/faults?number=7", "/faults/trail", "/warning?number=7"):
        answer = await rita.get(address)
        assert answer.status == 200 and "<i>" not in answer.html.lower(), address
        assert 'name="action"' not in answer.html, address

    for action, state in [("end", "ended"), ("withdraw", "withdrawn"), ("restore", "ended")]:
        assert (await otto.post("/fault?id=1", action, comment="seen")).status == 200
        assert "1 Unlit" in (await rita.get(f"/faults?state={state}")).text
    assert "No fault matches" in (await rita.get("/faults?state=open")).text
    assert "UNLIT" not in (await rita.get("/warning?number=7")).text
    assert (await rita.get("/fault?id=2")).status == 404


async def test_an_upload_stores_exactly_what_its_preview_showed(db, console, client_of):
    await add_aid(db, "7")
    otto = await client_of(console, "otto")
    log = b"number,kind,Noticed,comment\n7,Dark,01/02/2025,<i>\n8,Dark,01/02/2025,\n"
    how = {"map": "began=Noticed", "value": "kind:dark=unlit", "date_order": "dmy"}
    preview = await otto.post("/faults/upload", "upload", file=log, button="preview", **how)
    assert "To add 1" in preview.text and "there is no aid numbered '8'" in preview.text
    assert "<i>" not in preview.html
    store = (
        {name: preview.field(name) for name in ("kept", "kept_name", "previewed")} | how | {"button": "store"}
    )
    assert (await otto.post("/faults/upload", "upload", **store)).status == 422
    store["skip_bad"] = "yes"
    assert (
        "preview again" in (await otto.post("/faults/upload", "upload", **store | {"date_order": "mdy"})).text
    )
    assert await db.fetchval("select count(*) from gbe.faults") == 0
    assert "1 added, 0 changed, 1 skipped." in (await otto.post("/faults/upload", "upload", **store)).text
    stored = await db.fetchrow("select kind, began, entered_by from gbe.faults")
    assert tuple(stored) == ("unlit", datetime(2025, 2, 1, tzinfo=UTC), "otto")
