"""A night with 165 alarms, in Chromium, from the first report to the hand-over."""

import re
import time

import pytest
from playwright.async_api import expect

from tests.console.browser import follow, leave_out_the_coast, press, sign_in
from tests.console.client import PASSWORD
from tests.support import wire
from tests.support.daemon import add_controlled_aid, serve, until_true
from tests.support.processes import eventually

HEELING, ADRIFT, DARK, LATE = range(1, 151), range(151, 163), range(163, 166), 166
# It counts what the browser is really asked to play and to show.
SPY = """
    window.alerts = [];
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function () { alerts.push("sound"); start.call(this); };
    window.Notification = class extends Notification {
        constructor(title, options) { super(title, options); alerts.push(options.body); }
    };
"""
# From the middle of the ring, whose radius is 50 m, to the buoy.
METRES_NORTH = """() => {
    const ring = document.querySelector("#map .guard-ring").getBoundingClientRect();
    const buoy = document.querySelector("#map .mark:has(.off_position)").getBoundingClientRect();
    return (ring.y + ring.height / 2 - buoy.y - buoy.height / 2) * 100 / ring.height;
}"""


def place(number, north_minutes=0):
    return f"59{10 + number // 13 * 2 + north_minutes:07.4f},N,024{number % 13 * 4:07.4f},E"


async def blow(db, port):
    began = time.time() - 200

    async def report(number, after_s, flashers="1", position="IN", heel="0", north_minutes=0):
        at = began + after_s
        lines = wire.status(flashers, position, at, heel=heel), wire.rmc(at, place(number, north_minutes))
        assert (await wire.report(port, f"C{number}", *lines))[0] == "STORED"

    for number in DARK:
        await report(number, 0, "F")
    for number in ADRIFT:
        await report(number, 0)
        await report(number, 60, position="OUT", north_minutes=0.1)
        await report(number, 120, position="OUT", north_minutes=0.25)
    for number in HEELING:
        await report(number, 180, heel="1")
    await until_true(db, "select count(*) = 165 from gbe.alarms where active")


async def acknowledged(db):
    query = "select number::integer from gbe.alarms where acknowledged_by = 'otto' order by 1"
    return [number for (number,) in await db.fetch(query)]


async def alerted(tab, words):
    await eventually(lambda: tab.evaluate("words => alerts.includes(words)", words))
    assert (await tab.evaluate("alerts"))[-2:] == ["sound", words]


@pytest.mark.long
async def test_the_storm(gbe, db, start_console, tab):
    for number in range(1, LATE + 1):
        north, east = 59 + (10 + number // 13 * 2) / 60, 24 + number % 13 * 4 / 60
        entry = {
            "latitude": north,
            "longitude": east,
            "floating": True,
            "category": 1 if number == 164 else 2,
        }
        await add_controlled_aid(db, f"{number}", name=f"Buoy {number}", group="Gulf", **entry)
    daemon = await serve(gbe)
    await blow(db, daemon.port)
    await tab.context.grant_permissions(["notifications"])
    await tab.add_init_script(SPY)
    await leave_out_the_coast(tab)
    await sign_in(tab, await start_console(refresh_interval_s=2), "otto", "alarms")

    # All of it is five rows, and the dark lights lead.
    rows = tab.locator("#alarms tbody tr:not(.member)")
    await expect(tab.locator("#kinds a")).to_have_text(
        ["165 in all, 165 new", "3 Light down", "12 Off position", "150 Heeling"]
    )
    await expect(rows).to_contain_text(["12 alarms", "150 alarms"])
    await expect(rows).to_have_count(5)
    await expect(rows.first).to_contain_text(
        re.compile("Light down.*critical.*Buoy 164.*flasher 1 failed", re.S)
    )
    await press(tab, "Alerts")
    await tab.get_by_label("Play a sound").check()
    await tab.get_by_label("Show a desktop notification").check()
    await tab.keyboard.press("Escape")

    # Another light goes dark while the officer is far down among the heeling buoys.
    await tab.get_by_text("150 alarms").click()
    await tab.get_by_label("Heeling, all 150").check()
    spared = tab.get_by_label("Heeling, 77 Buoy 77")
    await spared.uncheck()
    await tab.get_by_label("Comment for the chosen").fill("Gale, as forecast")
    await spared.focus()
    before = await spared.bounding_box()
    await wire.report(daemon.port, f"C{LATE}", wire.status("F"))
    await expect(tab.locator("#news")).to_have_text("1 new alarm, 1 critical: Light down, 166 Buoy 166")
    await expect(tab.locator("#news")).to_be_in_viewport()
    await alerted(tab, "Light down: 166 Buoy 166")
    await expect(spared).to_be_focused()
    await tab.keyboard.press("Enter")
    await expect(tab.locator("#outcome")).to_have_text("149 alarms are acknowledged.")
    assert await acknowledged(db) == [number for number in HEELING if number != 77]
    assert await db.fetchval("select count(*) from gbe.alarm_comments where comment ^@ 'Gale'") == 149
    await expect(rows.last).to_contain_text("1 new")
    await expect(spared).to_be_focused()
    assert (await spared.bounding_box())["y"] == before["y"] and await tab.evaluate("scrollY") > 1000

    await press(tab, "Update the list")
    await expect(rows).to_contain_text(["Buoy 164", "Buoy 166", "Buoy 77", "149 alarms"])
    await rows.first.get_by_role("button", name="Acknowledge").click()
    await expect(rows.first).to_contain_text("✓ otto")
    await expect(rows.first.get_by_role("checkbox")).to_be_focused()

    # The sign-in ends before the alarm is handed back.
    await tab.keyboard.press("Space")
    await tab.get_by_label("Comment for the chosen").fill("No boat of ours can go out")
    await db.execute("delete from gbe_store.sign_in")
    await press(tab, "Hand back")
    await expect(tab.locator("#outcome")).to_contain_text("You are signed out")
    await tab.reload()
    await tab.get_by_label("Name").fill("otto")
    await tab.get_by_label("Password").fill(PASSWORD)
    await press(tab, "Sign in")
    await expect(tab.get_by_label("Comment for the chosen")).to_have_value("No boat of ours can go out")
    await press(tab, "Hand back")
    await expect(tab.locator("#outcome")).to_contain_text("is handed back")
    await expect(tab.locator("#news")).to_be_empty()
    assert 164 not in await acknowledged(db)

    # A drifting buoy is drawn where it is, and Back returns to the same view.
    await follow(tab, "Overview")
    await expect(tab.locator("#map .crowd.light_down").first).to_be_visible()
    await tab.goto(f"{tab.url}aid?number=155")
    await follow(tab, "Show on the map")
    await expect(tab.locator("#map .guard-ring")).to_be_visible()
    await expect(tab.locator("#map .track")).to_have_attribute("d", re.compile(r"^M\d+ \d+L"))
    buoy = tab.locator("#map .mark").filter(has_text="155 Buoy 155")
    assert await tab.evaluate(METRES_NORTH) == pytest.approx(464, abs=25)
    await press(tab, "Zoom out")
    await expect(tab.locator(".leaflet-control-scale-line")).to_have_text("300 m")
    await buoy.click()
    await follow(tab, "Silence")
    await tab.get_by_label("Why").fill("Tender is fetching it")
    await press(tab, "Silence")
    await expect(tab.locator("#silences")).to_contain_text(re.compile("in force.*All alarms of 155", re.S))
    for _ in range(3):
        await tab.go_back()
    await expect(tab.locator(".leaflet-control-scale-line")).to_have_text("300 m")

    await tab.get_by_label("Pages").get_by_role("link", name="Alarms").click()
    await follow(tab, "Hand-over")
    await expect(tab.locator("main tbody tr")).to_contain_text(
        [
            "Silence entered",
            "No boat of ours",
            "Alarm handed back",
            "Gale, as",
            "149 alarms acknowledged",
            "raised",
        ]
    )

    # That page does not refresh itself, and still tells of the daemon's death.
    await tab.set_viewport_size({"width": 360, "height": 500})
    await tab.keyboard.press("End")
    await daemon.process.stop()
    await expect(tab).to_have_title("NOT MONITORING · (17) Hand-over · GBE")
    await expect(tab.get_by_text("Nothing is being monitored")).to_be_in_viewport(ratio=1)
    assert await tab.evaluate("scrollY") > 300
    await alerted(tab, "Nothing is being monitored")


async def test_a_form_keeps_its_text_over_a_sign_in_and_tells_when_the_database_is_gone(
    db, start_console, tab
):
    await add_controlled_aid(db, "1")
    await sign_in(tab, await start_console(refresh_interval_s=0.3), "otto", "aid/service?number=1")
    await db.execute("delete from gbe_store.sign_in")
    await tab.get_by_label("Why").fill("Lantern taken ashore")
    await press(tab, "Take out of service")
    await tab.get_by_label("Name").fill("otto")
    await tab.get_by_label("Password").fill(PASSWORD)
    await press(tab, "Sign in")
    await expect(tab.get_by_label("Why")).to_have_value("Lantern taken ashore")

    name = await db.fetchval("select current_database()")
    await db.execute(
        f"""revoke connect on database {name} from public;
            select pg_terminate_backend(pid) from pg_stat_activity
            where datname = current_database() and usename = 'gbe_console_login'"""
    )
    await expect(tab.locator("#stale")).to_contain_text("The database does not answer")
    await expect(tab).to_have_title(re.compile("^STALE"))
    await db.execute(f"grant connect on database {name} to public")
    await expect(tab.locator("#stale")).to_be_hidden()
    await press(tab, "Take out of service")
    await expect(tab.locator("main").get_by_role("status")).to_have_text("Aid 1 is temporarily discontinued.")
    await expect(tab.get_by_label("Why")).to_have_value("")
