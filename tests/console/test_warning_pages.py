"""Warnings in the console, and the public feed."""

import io
import json
import zipfile
from datetime import UTC, date, datetime, timedelta

import openpyxl
import pytest
from playwright.async_api import expect

from gbe.console.pages import hand_over
from gbe.console.service import running_console
from gbe.settings import Settings
from gbe.settings.base import Address
from gbe.settings.console import ConsoleSettings
from gbe.settings.warnings import WarningSettings
from gbe.store.database import Database
from tests.broadcast.test_s100 import checked, texts
from tests.console.browser import follow, leave_out_the_coast, press, sign_in
from tests.support.register import add_aid

YY = f"{datetime.now(UTC):%y}"
NOON, HOUR = datetime(2025, 6, 1, 12, tzinfo=UTC), timedelta(hours=1)
MARKUP = "<img src=x onerror=alert(1)> & Õ"


@pytest.fixture
async def public_console(start_console, stack, database):
    settings = Settings(
        console=ConsoleSettings(listen=Address("127.0.0.1", 0)), warnings=WarningSettings(public_feed=True)
    )
    restricted = Database(database.url.replace("//postgres@", "//gbe_console_login@"))
    return await stack.enter_async_context(running_console(settings, restricted))


@pytest.mark.long
async def test_a_fault_goes_from_its_report_through_warning_export_and_repair_to_cancellation(
    db, public_console, client_of, tab, tmp_path
):
    async def exported(name):
        await tab.goto(f"{public_console.url}warnings")
        async with tab.expect_download() as download:
            await follow(tab, name)
        archive = zipfile.ZipFile(io.BytesIO((await (await download.value).path()).read_bytes()))
        return list(checked({name: archive.read(name) for name in archive.namelist()}, tmp_path).values())

    await add_aid(db, "7", name="Keri", floating=True, latitude=59.6, longitude=24.6)
    anyone = await client_of(public_console)
    await leave_out_the_coast(tab)
    await sign_in(tab, public_console, "otto", "aid/faults?number=7")
    await tab.locator("select[name=kind]").select_option("unlit")
    await tab.locator("textarea[name=comment]").fill("A secret pilot saw it dark")
    await tab.locator("form:has(select[name=kind]) button").click()
    await expect(tab.get_by_role("status")).to_be_visible()
    assert "No warnings are in force" in (await anyone.get("/public/warnings")).text

    await tab.goto(public_console.url)
    await expect(tab.locator("#warnings-due")).to_contain_text("No warning")
    await follow(tab, "Warn of 7")
    text = tab.locator("textarea[name=text]")
    await text.fill(f"{await text.input_value()}\n{MARKUP}")
    await tab.get_by_label("Its number").fill(f"12/{YY}")
    await tab.get_by_role("textbox", name="Sea area").fill("Gulf of Finland")
    await tab.get_by_label("Remark").fill("A secret remark")
    await press(tab, "Record the warning")
    sent = f"LOCAL 12/{YY}\nGULF OF FINLAND.\nKERI BUOY 59-36.00N 024-36.00E UNLIT.\n{MARKUP}"
    await expect(tab.locator("#sent-text")).to_have_text(sent)

    dataset, bulletin = await exported("Export S-124")
    assert (texts(dataset, "text"), texts(dataset, "pos")) == (["Gulf of Finland", sent], ["59.6 24.6"])
    assert texts(bulletin, "noMessageOnHand") == ["false"]
    assert texts((await exported("Export S-125"))[0], "floatingAtonChange") == ["Light Buoy - Light Unlit"]
    await expect(tab.locator("#warnings-due")).to_have_count(0)
    await follow(tab, "Public page")
    await expect(tab.get_by_role("article")).to_contain_text(MARKUP)

    page, geojson = await anyone.get("/public/warnings"), await anyone.get("/public/warnings.geojson")
    [feature] = json.loads(geojson.body)["features"]
    assert (feature["geometry"]["coordinates"], feature["properties"]["text"]) == ([24.6, 59.6], sent)
    assert len(page.links()) == 3
    for answer in [page, *[await anyone.get(address) for address in page.links()]]:
        assert (answer.status, answer.headers["Cache-Control"]) == (200, "public, max-age=60")
        assert not any(word in answer.html for word in ("secret", "otto"))
        assert "Set-Cookie" not in answer.headers
    unchanged = {"If-None-Match": page.headers["ETag"]}
    assert (await anyone.get("/public/warnings", headers=unchanged)).status == 304

    await tab.goto(f"{public_console.url}fault?id=1")
    await tab.get_by_label("What was done").fill("Lamp changed")
    await press(tab, "End the fault")
    await expect(tab.get_by_role("status")).to_contain_text("has ended")
    await tab.goto(public_console.url + hand_over.page.path[1:])
    await follow(tab, f"Cancel LOCAL 12/{YY}")
    await press(tab, "Record the cancellation")
    await expect(tab.locator("#sent-text")).to_contain_text(
        f"RESTORED TO NORMAL. 2. CANCEL LOCAL 12/{YY} AND THIS MSG."
    )

    _, cancellation, bulletin = await exported("Export S-124")
    assert (texts(cancellation, "warningNumber"), texts(bulletin, "noMessageOnHand")) == (
        ["13", "12"],
        ["true"],
    )
    await expect(tab.locator("#warnings-due")).to_have_count(0)
    assert "No warnings are in force" in (await anyone.get("/public/warnings", headers=unchanged)).text
    assert (await anyone.get(feature["properties"]["s124"])).status == 404


async def test_the_feed_is_off_by_default_and_a_stale_draft_is_refused(db, console, client_of):
    assert (await (await client_of(console)).get("/public/warnings")).status == 404
    await add_aid(db, "7", floating=True)
    await db.execute("select gbe.add_fault('7', 'unlit', 'c')")
    otto = await client_of(console, "otto")
    form = await otto.get("/warning?number=7")
    await db.execute("select gbe.add_fault('7', 'missing', 'c')")
    fields = {"series": "LOCAL", "text": form.field("text")}
    refused = await otto.post("/warning?number=7", "issue", troubles=form.field("troubles"), **fields)
    assert (refused.status, "since this was drafted, to missing" in refused.text) == (422, True)
    assert await db.fetchval("select count(*) from gbe.warnings") == 0
    assert "Warn of 7" in (await otto.get("/warnings/due")).text

    seen = {"edits": "yes", "in-force-was": (await otto.get("/warning?number=7")).field("in-force-was")}
    await db.execute("select gbe.issue_warning('7', 'MISSING.', 'LOCAL')")
    assert (await otto.post("/warning?number=7", "issue", **fields, **seen)).status == 409


async def test_the_yearly_report_gives_the_time_from_report_to_warning(db, admin):
    for number, hours in (("1", 1), ("2", 2), ("3", 9), ("4", None)):
        await add_aid(db, number, category=1, logged_since=date(2025, 1, 1))
        await db.execute(
            "select gbe.add_fault($1, 'unlit', 'c', $2, null, $3)", number, NOON - 5 * HOUR, NOON
        )
        if hours:
            await db.execute(
                "select gbe.issue_warning($1, 'UNLIT', 'A', at => $2)", number, NOON + hours * HOUR
            )
    assert "All aids 4 3 1 2 h 4 h 9 h Category 1" in (await admin.get("/availability/year?year=2025")).text
    assert "report to warning" not in (await admin.get("/availability/year?year=2024")).text
    book = openpyxl.load_workbook(
        io.BytesIO((await admin.get("/availability/year?year=2025&format=xlsx")).body)
    )
    assert ("All aids", 4, 3, 1, 2, 4, 9) in book["Time to warn"].values
    assert [row[-1] for row in book["Warnings"].values][-3:] == [9, 2, 1]
