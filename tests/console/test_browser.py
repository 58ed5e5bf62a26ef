"""The console in Chromium, as duty officers use it."""

import re
import time
from contextlib import AsyncExitStack
from datetime import UTC, datetime, timedelta

import pytest
from aiohttp import web
from playwright.async_api import expect

from tests.console.browser import follow, press, sign_in
from tests.figures.days import HOUR, put_day
from tests.support import wire
from tests.support.daemon import add_controlled_aid, serve, until_true
from tests.support.processes import eventually
from tests.support.register import add_aid


async def test_a_duty_officer_finds_a_failed_light_and_works_its_discontinuation_through(
    gbe, db, start_console, tab
):
    await add_controlled_aid(db, "1", name="Keri", latitude=59.7, longitude=25)
    await add_controlled_aid(db, "2", name="<img src=x> Kõpu", latitude=58.9, longitude=22.2)
    daemon = await serve(gbe)
    began = time.time() - 600
    for serial in ("C1", "C2"):
        await wire.report(daemon.port, serial, wire.status("1", at=began))
    await sign_in(tab, await start_console(refresh_interval_s=0.5), "otto")
    await expect(tab.get_by_role("heading", level=1)).to_have_text("Every monitored aid is working")

    await wire.report(daemon.port, "C2", wire.status("F"))
    await expect(tab.get_by_role("heading", level=1)).to_have_text("1 aid needs attention")
    await expect(tab.locator("#aids tbody tr").first).to_contain_text(re.compile("Light down.*Kõpu", re.S))
    await expect(tab).to_have_title("(1) Overview · GBE")

    # The only aid that matches lies in the middle of the map.
    await tab.get_by_label("State").select_option("Light down")
    await expect(tab.locator("#map")).to_have_attribute("data-drawn", "1")
    await expect(tab.locator("#map .land").first).to_be_attached()
    await tab.locator("#map").hover()
    await expect(tab.get_by_role("tooltip")).to_have_text("2 <img src=x> Kõpu: Light down")
    await tab.locator("#map").click()
    await expect(tab.locator(".lanes rect.down")).to_be_visible()

    await follow(tab, "Service")
    await tab.get_by_label("From when").fill(f"{datetime.now(UTC) + timedelta(days=1):%Y-%m-%dT%H:%M}")
    await tab.get_by_label("Why").fill("Lantern taken ashore")
    await press(tab, "Take out of service")
    await expect(tab.locator("main").get_by_role("alert")).to_contain_text("is in the future")
    await expect(tab.get_by_label("Why")).to_have_value("Lantern taken ashore")
    await tab.get_by_label("From when").fill("")
    await press(tab, "Take out of service")
    await expect(tab.locator("#aid-heading")).to_contain_text("Discontinued")
    await until_true(db, "select sum(discontinueddur) > 0 from gbe.day_sum where number = '2'")

    await tab.get_by_label("Why").fill("New lantern fitted")
    await press(tab, "Re-establish")
    await follow(tab, "its alarm is still to be closed")
    await tab.get_by_label("Comment").fill("Seen lit from the pilot boat")
    await press(tab, "Close the alarm")
    await expect(tab.get_by_role("status")).to_have_text("The alarm is closed.")
    await expect(tab.locator(".trail li")).to_contain_text(["taken ashore", "New lantern", "pilot boat"])
    period = await db.fetchrow(
        "select entered_by, ended_by, alarm_closed is not null from gbe.discontinuations"
    )
    assert tuple(period) == ("otto", "otto", True)


@pytest.mark.long
async def test_an_operator_corrects_a_day_and_sees_the_month_change_and_a_reader_cannot(db, console, tab):
    aid = await add_aid(db, "1", name="Keri", category=2)
    await put_day(db, aid, "2026-03-01")
    await put_day(db, aid, "2026-03-02", light_down_ms=2 * HOUR)
    await sign_in(tab, console, "otto", "availability?number=1&rows=year")
    await follow(tab, "2026")
    march = tab.get_by_role("row").filter(has_text="2026-03")
    await expect(march).to_contain_text(re.compile("90.00.*missed", re.S))
    await follow(tab, "2026-03")
    await follow(tab, "2026-03-02")
    await tab.get_by_label("Correction of: Light down").fill("1h54m")
    await tab.get_by_label("Why").fill("The sensor had failed, not the lamp")
    await press(tab, "Store corrections")
    await expect(tab.locator(".trail")).to_contain_text(re.compile("otto.*0 → 1h 54m.*The sensor", re.S))
    day = tab.url
    await follow(tab, "2026")
    await expect(march).to_contain_text(re.compile("corrected.*99.50.*met", re.S))

    # The forms that an operator had open are posted after the account has become a reader.
    for address, fields, button in (
        (day, {"Correction of: Light down": "2h", "Why": "Again"}, "Store corrections"),
        (f"{console.url}aid/service?number=1", {"Why": "Ice"}, "Take out of service"),
    ):
        await db.execute("select gbe.set_account_role('otto', 'operator')")
        await tab.goto(address)
        for label, text in fields.items():
            await tab.get_by_label(label).fill(text)
        await db.execute("select gbe.set_account_role('otto', 'reader')")
        await press(tab, button)
        await expect(tab.locator("main")).to_contain_text("That needs the operator role.")
        await tab.goto(address)
        await expect(tab.get_by_role("heading", level=1)).to_have_text("1 Keri")
        await expect(tab.get_by_role("button", name=button)).to_have_count(0)
    assert await db.fetchval("select count(*) from gbe.corrections") == 1
    assert await db.fetchval("select count(*) from gbe.discontinuations") == 0


async def test_the_overview_takes_tiles_fits_a_phone_and_says_when_it_is_stale(db, start_console, stack, tab):
    asked = []

    async def tile(request):
        asked.append(request.path)
        return web.Response(status=204)

    tiles = web.ServerRunner(web.Server(tile), shutdown_timeout=0.1)
    await tiles.setup()
    stack.push_async_callback(tiles.cleanup)
    await web.TCPSite(tiles, "127.0.0.1", 0).start()
    await add_aid(db, "1", name="Soela väina laevatee parema külje poi")
    await tab.set_viewport_size({"width": 360, "height": 740})
    stale = tab.locator("#stale")
    async with AsyncExitStack() as running:
        tile_url = f"http://127.0.0.1:{tiles.addresses[0][1]}/{{z}}/{{x}}/{{y}}.png"
        console = await start_console(within=running, refresh_interval_s=0.3, tile_url=tile_url)
        await sign_in(tab, console, "rita")
        await eventually(lambda: "/9/291/149.png" in asked)
        assert await tab.evaluate("document.documentElement.scrollWidth") == 360

        await db.execute("update gbe_store.sign_in set began = began - interval '30 days'")
        await expect(stale).to_contain_text("You are signed out")
        await expect(stale).to_be_visible()
        await db.execute("update gbe_store.sign_in set began = now()")
        await expect(stale).to_be_hidden()
    await expect(stale).to_be_visible()
    await expect(stale).to_contain_text("The console does not answer")
    await expect(tab).to_have_title(re.compile("^STALE"))
