"""The pages of the work list, jobs and inspections."""

import time
from datetime import UTC, datetime, timedelta

import pytest
from playwright.async_api import expect

from gbe.sources.replay.replayer import replay
from gbe.tracking.recomputing import recompute
from tests.console.browser import follow, press, sign_in
from tests.notify.raised import raise_alarm
from tests.support import wire
from tests.support.daemon import add_controlled_aid
from tests.support.register import add_aid

HOUR = 3600


@pytest.mark.long
async def test_a_buoy_goes_from_the_forecast_to_its_cause_in_the_report(db, database, console, tab, tmp_path):
    await add_controlled_aid(db, "185", name="Kuradimuna N", floating=True, category=2, interval_s=3 * HOUR)
    await add_aid(db, "186", name="Kuradimuna S", category=1, latitude=59.623)
    await add_aid(db, "900", name="Far away", category=1, latitude=58)
    await db.execute(
        "select gbe.set_inspection_interval('1 year', category => c) from generate_series(1, 2) c"
    )
    now = int(time.time()) // 60 * 60

    async def report(*reports):
        """Each is how many hours ago it came, its flashers and its volts."""
        capture = tmp_path / f"{reports[0][0]}.nmea"
        with capture.open("w", newline="") as file:
            for hours_ago, flashers, volts in reports:
                at = now - round(hours_ago * HOUR)
                status = wire.sentence(f"PTFC,STATUS,{wire.stamp(at)},{flashers},IN,{volts:.2f},7.5,,0,")
                file.write(wire.captured(at, "C185", status, wire.rmc(at)))
        await replay(db, [capture])
        await recompute(database)

    def hours_ago(hours):
        return f"{datetime.fromtimestamp(now, UTC) - timedelta(hours=hours):%Y-%m-%dT%H:%M}"

    await report(*((hours, "1", min(12.6, 11.5 + 0.12 * hours / 24)) for hours in range(20 * 24, 5, -3)))
    await sign_in(tab, console, "otto", "alarms")
    await expect(tab.locator("main")).to_contain_text("Battery failing")
    await follow(tab, "Work")
    rows = tab.locator("#work tbody tr")
    await expect(rows).to_contain_text(["185", "186", "900"])
    flat_on = await db.fetchval("select expected_flat from gbe.battery_forecasts")
    await expect(rows.first).to_contain_text("About to fail; category 2; its 99% target is lost in about")
    await expect(rows.first).to_contain_text(f"if the battery is flat on {flat_on}")
    await follow(tab, "Battery failing")
    await tab.get_by_label("Given to").fill("Sektori")
    await tab.get_by_label("Due").fill(str(flat_on))
    await press(tab, "Store the job")

    # What else the tender can do on the trip: on a phone, on paper and for its plotter.
    await tab.set_viewport_size({"width": 360, "height": 740})
    await follow(tab, "Work nearby")
    await expect(rows).to_contain_text([f"Sektori, by {flat_on}", "2.0 NM at 180°"])
    await expect(rows).to_have_count(2)
    assert await tab.evaluate("document.documentElement.scrollWidth") == 360
    async with tab.expect_download() as download:
        await follow(tab, "GPX")
    assert (await (await download.value).path()).read_text().count("<wpt ") == 2
    await tab.emulate_media(media="print")
    await expect(tab.get_by_role("link", name="Nearby")).to_have_count(0)
    await expect(rows.first).to_be_visible()
    await tab.emulate_media(media="screen")

    # The light goes out before the tender is there.
    await report((5, "F", 10.8), (3, "F", 10.7), (0.5, "1", 12.7))
    await follow(tab, "185 Kuradimuna N")
    await tab.get_by_label("Inspector").fill("Sektori")
    await press(tab, "Record the visit")
    await expect(tab.locator("#visits")).to_contain_text("not due")
    await follow(tab, "Light down")
    await tab.get_by_label("Cause").select_option("Battery")
    await tab.get_by_label("What was done").fill("Changed the <battery>")
    await tab.get_by_label("Crew left").fill(hours_ago(4))
    await tab.get_by_label("Crew arrived").fill(hours_ago(1))
    await press(tab, "Store the job")
    await expect(tab.get_by_role("status")).to_have_text("The job is stored.")

    await tab.goto(f"{console.url}availability/why?number=185&from={hours_ago(500)[:10]}")
    await expect(tab.locator("#by-cause tbody tr")).to_contain_text(["Battery4 h 30 min"])
    await expect(tab.locator("#down")).to_contain_text("Done: Changed the <battery>")
    await follow(tab, "Reliability")
    await follow(tab, "By cause")
    await expect(tab.locator("tbody td")).to_contain_text(["Battery", "light", "1", "4.5 h", "3 h", "30 min"])


async def test_the_pages_show_what_was_entered_and_two_editors_do_not_undo_each_other(
    db, admin, console, client_of
):
    aid = await add_aid(db, "1", category=1, floating=True)
    await db.execute(
        """insert into gbe_store.aton_state (aton_id, location, latitude, longitude, last_session_id, ledger)
           values ($1, 'out', 59.7, 24.9, 0, '')""",
        aid,
    )
    address = f"/work/jobs?alarm={await raise_alarm(db, '1', 'off_position')}"
    assert (
        '<wpt lat="59.700000" lon="24.900000">\n    <name>1 FIX<'
        in (await admin.get("/work?format=gpx")).html
    )

    drawn = (await admin.get(address)).hidden_fields() | {"assigned_to": "", "cause": ""}
    del drawn["once"], drawn["action"]
    for typed, status in [
        ({"assigned_to": "<i>Sektori"}, 200),
        ({"cause": "Ice"}, 200),
        ({"cause": "Mooring"}, 409),
    ]:
        assert (await admin.post(address, "job", **drawn | typed)).status == status
    await admin.post("/work/inspections", "intervals", category_1="1y")
    await admin.post("/work/inspections", "visit", number="1", date="2020-01-01", note="<i>Sound")

    reader = await client_of(console, "rita")
    for path, words in {
        address: "Given to <i>Sektori Due – Cause Ice",
        "/work/jobs": "<i>Sektori Ice",
        "/work/inspections": "overdue 2021-01-01",
        "/work/trail": "note: <i>Sound",
        "/work/causes": "Ice",
        "/aid/work?number=1&inspection=1": "<i>Sound",
    }.items():
        assert words in (await reader.get(path)).text
        answer = await admin.get(path)
        assert (answer.status, "<i>" in answer.html) == (200, False)
