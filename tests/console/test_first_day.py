"""A new administrator brings files to an empty database, and never leaves the page."""

import json

import pytest
from playwright.async_api import expect

from tests.console.axe import assert_accessible
from tests.console.browser import follow, leave_out_the_coast, press, sign_in
from tests.register.files import sample, workbook, zipped

UPLOAD = "/register/upload"
# In the Estonian grid. The last lies 400 km from the others.
BUOYS = [
    ["Nr", "Nimi", "X", "Y", "Liik", "Võti"],
    ["1", "<i>Keri", 6618000, 557000, "poi", "a secret of 1"],
    ["2", "Aegna", 6606000, 543000, "torn", "a secret of 2"],
    ["3", "Naissaar", 6607000, 529000, "poi", "a secret of 3"],
    ["<b>4", "Typo", 6207000, 529000, "poi", "a secret of 4"],
]


async def choose_file(tab, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    await tab.locator("[type=file]").set_input_files(file)
    await press(tab, "Preview the changes")


async def choose(tab, **by_heading):
    for heading, column in by_heading.items():
        await tab.get_by_role("combobox", name=heading, exact=True).select_option(column)
    await press(tab, "Preview the changes")


@pytest.mark.long
async def test_a_foreign_register_and_its_fault_log_are_each_uploaded_once(db, console, tab):
    await leave_out_the_coast(tab)
    await sign_in(tab, console, "adele", "register")
    await follow(tab, "Upload")
    other = [list("ABCDEFG"), list("1234567")]
    await choose_file(tab, "märgid.xlsx", workbook(Kaas=other, Märgid=BUOYS))
    await expect(tab.get_by_role("alert").last).to_contain_text("choose number above the one that holds it")
    await choose(tab, **{"Sheet or layer": "Märgid"})
    await expect(tab.get_by_role("cell", name="<i>Keri")).to_be_visible()
    await choose(tab, Nr="number", Nimi="name", X="latitude", Y="longitude", Liik="floating")
    await expect(tab.get_by_role("region", name="Bad rows")).to_contain_text("coordinate system")
    await tab.get_by_label("Coordinate system").fill("EPSG:3301")
    await choose(tab, **{"floating: poi, in 3 rows": "yes", "floating: torn, in 1 row": "no"})

    await expect(tab.locator("#map .dot:not(.far)")).to_have_count(4)
    await expect(tab.locator(".leaflet-tooltip")).to_have_text("<b>4, row 5: far from the rest")
    assert await db.fetchval("select count(*) from gbe.register") == 0
    await assert_accessible(tab)
    await press(tab, "Store these changes")
    await expect(tab.get_by_role("status")).to_have_text("4 added, 0 changed, 0 skipped.")
    stored = await db.fetch("select name, floating, latitude, longitude from gbe.register order by number")
    assert [row["floating"] for row in stored] == [True, False, True, True]
    assert tuple(stored[0])[2:] == pytest.approx((59.70, 25.01), abs=0.01)

    await tab.goto(f"{console.url}faults/upload")
    await choose_file(tab, "rikked.csv", b"Nr;Rike;Algus\n1;pime;25.03.2025 10:00\n")
    await choose(tab, Nr="number", Rike="kind", Algus="began")
    await choose(tab, **{"kind: pime, in 1 row": "unlit"})
    await press(tab, "Store these changes")
    await expect(tab.get_by_role("status")).to_contain_text("1 added")
    assert tuple(await db.fetchrow("select number, kind from gbe.faults")) == ("1", "unlit")


async def again(admin, shown, **changes):
    kept = {name: shown.field(name) for name in ("map", "value")}
    return await admin.post(UPLOAD, "upload", **shown.hidden_fields() | kept | changes)


async def test_a_preset_is_offered_and_a_zipped_file_or_a_list_is_chosen(admin):
    shown = await admin.post(UPLOAD, "upload", file=sample("light-list.geojson"))
    assert "This file fits the preset uscg" in shown.text
    shown = await again(admin, shown, use_preset="uscg")
    assert "Bad rows 0" in shown.text and '<option value="uscg" selected>' in shown.html

    aids = [{"number": "1", "lat": 59, "lon": 24}]
    for content, name in [
        (json.dumps({"beacons": aids * 2, "buoys": aids}).encode(), "buoys"),
        (zipped({"a.csv": "x", "b.csv": "number,lat,lon\n1,59,24"}), "b.csv"),
    ]:
        shown = await admin.post(UPLOAD, "upload", file=content)
        assert shown.status == 422 and f'<option value="{name}">' in shown.html
        shown = await again(admin, shown, sheet=name)
        assert "To add 1" in shown.text and f'<option value="{name}" selected>' in shown.html


async def test_drop_downs_settle_rival_columns_and_keys_are_not_shown(admin):
    file = b"number,lat,lon,lng,key,serial,A,B\n1,59,24,25,a secret of 1,C1,a,b\n"
    shown = await admin.post(UPLOAD, "upload", file=file)
    assert "Longitude is in the file more than once" in shown.text and "a secret" not in shown.text
    shown = await again(
        admin, shown, **{"column-2": "", "column-4": "", "column-6": "name", "column-7": "name"}
    )
    assert shown.field("map").split() == ["longitude=lng", "key=", "name=A"]
    assert "A and B were both chosen for name" in shown.text and "a secret" not in shown.text


async def test_half_a_character_makes_a_bad_row_and_not_a_failed_page(admin):
    file = json.dumps([{"number": "1", "name\ud800": "\ud800", "lat": 59, "lon": 24}]).encode()
    assert "holds something that is not a character" in (await admin.post(UPLOAD, "upload", file=file)).text
