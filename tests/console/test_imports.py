"""Uploads month after month: the headings, remembered choices, lists of what is open, and undoing."""

from pathlib import Path

import pytest
from playwright.async_api import expect

from tests.console.axe import assert_accessible
from tests.console.browser import follow, leave_out_the_coast, press, sign_in
from tests.console.test_first_day import choose, choose_file
from tests.support.register import add_aid

SAMPLES = Path(__file__).parents[1] / "tables" / "samples"


@pytest.mark.long
async def test_a_foreign_layout_is_explained_once(db, console, tab):
    await leave_out_the_coast(tab)
    await sign_in(tab, console, "adele", "register/upload")
    await choose_file(tab, "kiel.xlsx", (SAMPLES / "o-is-east.xlsx").read_bytes())
    await expect(
        tab.get_by_text("The headings are in row 2; rows above them, which are not read: 1.")
    ).to_be_visible()
    await choose(tab, **{"Nr.": "number", "Breite": "latitude", "Länge": "longitude"})
    await choose(tab, **{"longitude_hemisphere: O, in 2 rows": "E"})
    await press(tab, "Store these changes")
    assert await db.fetchval("select round(longitude) from gbe.register where number = 'G1'") == 10

    await tab.goto(f"{console.url}register/upload")
    await choose_file(tab, "next.csv", "Nr.;Bezeichnung;Breite;Länge\nG3;Laboe;54,4 N;10,2 O".encode())
    await press(tab, "Use the same choices")
    await press(tab, "Store these changes")
    await expect(tab.get_by_role("status")).to_contain_text("1 added")
    await follow(tab, "Imports")
    await expect(tab.get_by_role("cell", name="kiel.xlsx")).to_be_visible()
    await assert_accessible(tab)


async def test_columns_with_one_heading_are_chosen_by_their_place(db, admin):
    file = (SAMPLES / "repeated-headings.xlsx").read_bytes()
    shown = await admin.post("/register/upload", "upload", file=file)
    chosen = {"column-0": "number", "column-2": "latitude", "column-4": "longitude", "set": "key=secret"}
    shown = await admin.post("/register/upload", "upload", **shown.hidden_fields() | chosen)
    assert shown.field("map").splitlines() == ["number=Nr.", "latitude=#3", "longitude=#5"]
    assert "To add 6" in shown.text and "latitude: 59.6986" in shown.text
    kept = shown.hidden_fields() | {"map": shown.field("map"), "set": "key=secret"}
    await admin.post("/register/upload", "upload", **kept, button="store")
    assert "secret" not in await db.fetchval("select choices::text from gbe_store.upload_layout")
    other_row = await admin.post("/register/upload", "upload", file=file, header_row="4")
    assert "rows above them, which are not read: 3" in other_row.text


async def test_a_list_shows_what_it_ends_and_can_be_undone(db, console, client_of):
    today = await db.fetchval("select gbe.today()")
    for number in range(10):
        await add_aid(db, str(number), light="always", category=1, logged_since=today.replace(month=1, day=1))
    otto, year = await client_of(console, "otto"), today.year - 1

    async def upload(content, at, **more):
        shown = await otto.post("/faults/upload", "upload", file=content.encode(), open_at=at)
        return shown, await otto.post(
            "/faults/upload", "upload", **shown.hidden_fields(), open_at=at, button="store", **more
        )

    shown, _ = await upload(
        "number,kind\n" + "".join(f"{n},unlit\n" for n in range(10)), f"{year}-12-01T00:00"
    )
    assert f"Yearly figures that would move Aid Year Figure Now Afterwards 0 {year + 1}" in shown.text
    assert await db.fetchval("select min(id) from gbe.faults") == 1
    shown, refused = await upload("number,kind\n", f"{year}-12-08T00:00")
    assert "To end 10" in shown.text and "would end 10 of the 10 faults" in refused.text
    assert "--yes" not in shown.text and refused.status == 422
    await upload("number,kind\n", f"{year}-12-08T00:00", confirmed="yes")
    open_faults = "select count(*) from gbe.faults where state = 'open'"
    assert await db.fetchval(open_faults) == 0

    assert (
        "import 2, of register.csv, rests on it"
        in (await otto.post("/imports", "undo", id="1", comment="x")).text
    )
    assert "by otto: <b>early" in (await otto.post("/imports", "undo", id="2", comment="<b>early")).text
    assert await db.fetchval(open_faults) == 10
