"""What a page says is true: states are fresh, times are local, and a missing figure is explained."""

import re
from zoneinfo import ZoneInfo

from playwright.async_api import expect

from gbe.console import accounts
from tests.console.browser import sign_in
from tests.console.client import PASSWORD
from tests.support.needs import ROOT
from tests.support.register import add_aid

WATCHING = (
    "insert into gbe_store.run (daemon, began, last_seen) values ('a', now(), now() + interval '1 hour')"
)
WELL = """
    insert into gbe_store.aton_state (aton_id, last_contact, contact_until, light, light_until, location,
                                      location_until, latitude, longitude, fix_time, last_session_id, ledger)
    select $1, now(), fresh, 'lit', fresh, 'in', fresh, 59.656923 + $2, 24.871352, now(), 0, ''
    from (select now() + interval '1 day') as f (fresh)
"""


async def add_buoy(db, number, north_deg=0):
    aid = await add_aid(db, number, floating=True, guard_radius_m=100, light="always", heel_sensor=False)
    await db.execute(WELL, aid, north_deg)


async def test_an_aids_state_is_fresh_on_a_tab_that_is_not_live(db, start_console, stack, tab):
    await add_buoy(db, "1")
    await db.execute(WATCHING)
    await sign_in(tab, await start_console(refresh_interval_s=1), "rita", "aid/sessions?number=1")
    heading = tab.locator("#aid-heading")
    await expect(heading).to_contain_text("Working")
    await db.execute("update gbe_store.aton_state set light = 'down'")
    await expect(heading).to_contain_text("Light down")

    await tab.route("**/situation*", lambda route: route.abort())
    await expect(tab.locator("#stale")).to_contain_text("This page is stale. The console does not answer.")
    await expect(heading).to_have_css("opacity", "0.6")


async def test_no_good_news_while_nothing_listens_and_doubted_buoys_first(db, admin):
    await add_buoy(db, "near")
    await add_buoy(db, "far", 0.0005)
    for address in ("/aid?number=near", "/positions"):
        assert not re.search(r"On position|Light Lit", (await admin.get(address)).text)
    await db.execute(WATCHING)
    assert "Light Lit Location On position" in (await admin.get("/aid?number=near")).text

    async def first_listed():
        return re.search(r"Its age (\w+)", (await admin.get("/positions")).text)[1]

    assert await first_listed() == "far"
    await db.execute(
        "update gbe_store.aton_state set doubt = 'a jump', location = 'unknown' where aton_id = 1"
    )
    assert await first_listed() == "near"


async def test_faults_by_date_in_one_minute_and_in_local_words(db, admin):
    await db.execute("select gbe.set_time_zone('Asia/Tokyo')")
    await add_aid(db, "1")
    await admin.post("/faults", "add", number="1", kind="unlit", comment="Just now")
    began = await db.fetchval("select began from gbe.faults")
    minute = f"{began.astimezone(ZoneInfo('Asia/Tokyo')):%Y-%m-%dT%H:%M}"
    assert "The fault has ended" in (await admin.post("/fault?id=1", "end", at=minute, comment="Lit")).text
    assert "adele withdrew it" in (await admin.post("/fault?id=1", "withdraw", comment="Wrong aid")).text

    march = {"number": "1", "kind": "unlit", "comment": "In March", "began": "2026-03-02T05:00"}
    refused = await admin.post("/faults", "add", **march, ended="2026-03-01T05:00")
    assert "is before the fault began, at 2026-03-02 05:00" in refused.text
    await admin.post("/faults", "add", **march, ended="2026-03-03T05:00")
    listed = (await admin.get("/faults?from=2026-03-03&to=2026-03")).text
    assert "In March" in listed and "Just now" not in listed
    assert "No fault matches" in (await admin.get("/faults?from=2026-03-04&to=2026-03")).text


async def test_a_lamp_that_has_just_failed_has_not_been_dark_until_dawn(db):
    query = """
        insert into gbe_store.day (aton_id, date, light_mode, light_off, light_on, dark_end, dark_start, light_down_ms,
                                   service_ms, monitored_ms)
        values ($1, gbe.today(), 'night', now() - interval '45 s', now() + $2::text::interval,
                now() + $3::text::interval, now() + $4::text::interval, $5, 60000, 60000)"""
    async with db.transaction():
        for number, times in {
            "after midnight": (None, "8 h 42 min", "15 h", 0),
            "in the evening": ("-2 h", "-9 h", "-2 h", 0),
            "lit again": ("-15 s", "8 h 42 min", "15 h", 30_000),
        }.items():
            await db.execute(query, await add_aid(db, number), *times)
        rows = await db.fetch(
            "select number, dark_s from gbe_store.switching_of_lights(gbe.today(), gbe.today())"
        )
    assert dict(rows) == {"after midnight": 45, "in the evening": 45, "lit again": 30}


async def test_an_aid_without_a_figure_says_why_and_the_readmes_account_can_upload(db, console, client_of):
    name, role = re.search(r"gbe user add (\w+) --role (\w+)", (ROOT / "README.md").read_text()).groups()
    await accounts.add_account(db, name, role, PASSWORD)
    client = await client_of(console, name)
    preview = await client.post("/register/upload", "upload", file=b"number,lat,lon\n1,59,24\n")
    assert preview.status == 200 and "Store" in preview.text

    await add_aid(db, "1")
    why = "It has no figure for that time: it had no telemetry, and its fault log was not complete."
    assert why in (await client.get("/aid/availability?number=1")).text
    assert why in (await client.get("/availability?number=1&rows=aid&from=2026")).text
