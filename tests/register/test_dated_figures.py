"""What dated entries and times out of service do to the figures, through the commands."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.needs import ROOT

SAMPLES = ROOT / "tests/tables/samples"
DAY_MS = 86_400_000
AIDS = "number,latitude,longitude,floating,light,category,group,logged_since\n"


async def year(db, number, of=2025):
    """The monitored days, and the availability in per cent."""
    query = """select monitored_ms, availability from gbe.availability
               where number = $1 and period = 'year' and period_start = make_date($2, 1, 1)"""
    monitored_ms, share = await db.fetchrow(query, number, of)
    return round(monitored_ms / DAY_MS), share and round(share * 100, 2)


async def test_a_wreck_buoy_that_was_taken_away_in_march(gbe, db):
    gbe("register", "import", gbe.write("a.csv", AIDS + "K1,51.7,4.3,yes,night,1,,2025-02-01"))
    gbe("fault", "import", gbe.write("f.csv", "number,kind,began,ended\nK1,unlit,2025-02-10,2025-02-12"))
    tried = gbe("register", "retire", "K1", "--at", "2025-03-01", "--dry-run")
    assert "99.23" in tried and "92.72" in tried
    assert await year(db, "K1") == (334, 99.23)
    gbe("register", "retire", "K1", "--at", "2025-03-01")
    assert await year(db, "K1") == (28, 92.72)

    gbe("register", "withdraw", "K1", str(await entry_of(db, "K1")), "--comment", "Another buoy")
    assert await year(db, "K1") == (334, 99.23)
    warned = gbe.run("register", "change", "K1", "--logged-since", "2025-03-01").stderr
    assert "this moves aid K1, overall figure of 2025: 99.23% (missed) → 100.00% (met)" in warned
    assert gbe.rows("register", "trail", "K1")[-1]["changes"] == "logged_since: 2025-02-01 → 2025-03-01"


async def entry_of(db, number):
    return await db.fetchval("select max(entry) from gbe.register_history where number = $1", number)


async def test_two_winters_from_a_file_and_a_slip_in_the_year(gbe, db):
    gbe("register", "import", gbe.write("a.csv", AIDS + "S1,59.5,24.5,yes,night,2,Bay,2024-01-01"))
    winters = "S1,seasonal,2025-11-15,2026-04-20,Winter\nS1,seasonal,2024-11-15,2025-04-20,Winter"
    gbe("out-of-service", "import", gbe.write("seasons.csv", f"number,kind,began,ended,comment\n{winters}"))
    assert await year(db, "S1") == (365 - 156, 100)

    await db.execute("select gbe.add_fault('S1', 'unlit', 'Dark', '2025-07-01 00:00Z', '2025-07-20 00:00Z')")
    slip = ("--kind", "seasonal", "--began", "2025-06-15", "--ended", "2025-08-01", "--comment", "Overhaul")
    assert "is recorded for aid S1" in gbe("out-of-service", "add", "--group", "Bay", *slip)
    assert (await year(db, "S1"))[1] == 100
    [record] = [row["id"] for row in gbe.rows("out-of-service", "list") if row["comment"] == "Overhaul"]
    gbe(
        "out-of-service",
        "change",
        str(record),
        "--began",
        "2024-06-15",
        "--ended",
        "2024-08-01",
        "--reason",
        "Year",
    )
    days, share = await year(db, "S1")
    assert (days, share < 97, (await year(db, "S1", 2024))[0]) == (209, True, 366 - 47 - 47)
    gbe("out-of-service", "withdraw", str(record), "--comment", "It was done afloat")
    assert (await year(db, "S1", 2024))[0] == 366 - 47


async def test_faults_may_come_before_the_register_describes_the_aid(gbe, db, load):
    await load("number,lat,lon\n1,59,24\n2,59,24")
    described = "number,floating,light,logged_since\n{},yes,always,2025-01-01"
    await load(described.format(2))
    faults = (
        f"{n},{kind},2025-0{month}-01,2025-0{month}-11"
        for n in "12"
        for month, kind in ((3, "unlit"), (5, "off-station"))
    )
    gbe("fault", "import", gbe.write("f.csv", "number,kind,began,ended\n" + "\n".join(faults)))
    gbe("register", "import", gbe.write("a.csv", described.format(1)))
    assert await year(db, "1") == await year(db, "2") == (365, round(100 * 345 / 365, 2))


async def test_a_dutch_list_gives_the_date_of_retirement(gbe, db):
    gbe(
        "register",
        "import",
        SAMPLES / "rws-retired.csv",
        "--preset",
        "rws",
        "--set",
        "logged_since=2025-01-01",
    )
    gbe("fault", "import", SAMPLES / "rws-faults.csv")
    days, share = await year(db, "T-1")
    assert (days, share) == (59, pytest.approx(96.3, abs=0.2))
    assert await year(db, "T-2") == (365, 100)


async def test_an_aid_has_figures_from_its_establishment_and_each_function_from_its_entry(gbe, db, load):
    await load(AIDS + "1,59,24,no,night,1,,2025-01-01")
    position = ("--latitude", "59", "--longitude", "24")
    gbe("register", "add", "2", *position, "--logged-since", "2025-01-01", "--at", "2025-12-01")
    assert await year(db, "2") == (31, 100)
    await db.execute("select gbe.add_fault('1', 'racon', 'Silent', '2025-12-01 00:00Z', '2025-12-11 00:00Z')")
    gbe(
        "register",
        "change",
        "1",
        "--racon",
        "yes",
        "--at",
        f"{datetime(2026, 1, 1, tzinfo=UTC) - timedelta(100)}",
    )
    query = """select availability from gbe.function_availability
               where number = '1' and function = 'racon' and period = 'year' and period_start = '2025-01-01'"""
    assert await db.fetchval(query) == pytest.approx(0.9)
