import zoneinfo
from datetime import UTC, date, datetime, timedelta
from importlib.resources import files

import pytest
from structlog.testing import capture_logs

from gbe.accounting.calendar import Calendar
from gbe.runtime import bundled
from gbe.store import zone
from gbe.store.database import Database
from tests.support.register import add_aid

DAYS = """
    select day, gbe_store.to_ms(gbe.day_start(day)) from generate_series(0, 365) as n,
           lateral (select make_date($1, 1, 1) + n) as d (day)
"""


@pytest.fixture(autouse=True)
def nothing_remembered(monkeypatch):
    monkeypatch.setattr(zone, "_by_name_and_server", {})


async def days_that_differ(db, year):
    calendar = Calendar(await zone.stored_zone(db))
    return [day for day, start in await db.fetch(DAYS, year) if calendar.day(day).start != start]


@pytest.mark.parametrize("name, hour", [("EET", 21), ("CET", 22), ("MET", 22), ("WET", 23)])
async def test_a_zone_whose_name_is_also_an_abbreviation_has_its_summer_time(
    database, db, connect_as, name, hour
):
    await db.execute("update gbe_store.setting set time_zone = $1", name)  # as 0.1.0 left it
    await db.execute("insert into gbe_store.day values ($1, '2025-01-01')", await add_aid(db, "1"))
    midnight = datetime(2025, 6, 30, hour, tzinfo=UTC)
    assert await db.fetchval("select gbe.day_start('2025-07-01')") == midnight
    assert await db.fetchval("select ($1::timestamptz at time zone gbe.time_zone())::text", midnight) == (
        "2025-07-01 00:00:00"
    )
    assert await days_that_differ(db, 2025) == []
    await db.execute("select gbe.set_time_zone($1)", name)
    await connect_as("gbe_reader")
    await Database(database.url.replace("//postgres@", "//gbe_reader_login@")).prepare(name)


async def test_days_begin_together_where_midnight_is_skipped_or_repeated(db):
    for name, year in {
        "America/Havana": 2024,
        "America/Santiago": 2024,
        "America/St_Johns": 2006,
        "Antarctica/Casey": 2020,
        "Australia/Lord_Howe": 2024,
        "Pacific/Apia": 2011,
        "Africa/Casablanca": 2024,
    }.items():
        await db.execute("select gbe.set_time_zone($1)", name)
        assert await days_that_differ(db, year) == [], name


@pytest.mark.parametrize("own_data", ["Europe/Moscow", None])
async def test_python_follows_the_server_when_its_own_zone_data_differ_or_lack_the_zone(
    db, monkeypatch, own_data
):
    class Outdated(zoneinfo.ZoneInfo):
        def __new__(cls, name):
            if own_data is None:
                raise zoneinfo.ZoneInfoNotFoundError(name)
            with files("tzdata.zoneinfo").joinpath(own_data).open("rb") as file:
                return zoneinfo.ZoneInfo.from_file(file, key=name)

        from_file = zoneinfo.ZoneInfo.from_file

    monkeypatch.setattr(zone, "ZoneInfo", Outdated)
    await db.execute("select gbe.set_time_zone('Europe/Tallinn')")
    with capture_logs() as logged:
        followed = await zone.stored_zone(db)
    assert ["zone data" in line["event"] for line in logged] == ([True] if own_data else [])
    assert followed.key == "Europe/Tallinn"
    change = datetime(2025, 3, 30, 1, tzinfo=UTC)
    around = [(change + timedelta(seconds=s)).astimezone(followed).isoformat() for s in (-1, 0)]
    assert around == ["2025-03-30T02:59:59+02:00", "2025-03-30T04:00:00+03:00"]
    assert await days_that_differ(db, 2025) == await days_that_differ(db, 2060) == []


async def test_the_upgrade_mends_what_0_1_0_stored_by_the_wrong_midnight(db):
    aton_id = await add_aid(db, "1")
    await db.execute(
        f"""delete from gbe_store.pending_change; drop table gbe_store.write_gate;
            update gbe_store.setting set time_zone = 'EET', journal_floor = '2025-06-01 22:00Z';
            insert into gbe_store.run (daemon, began, last_seen) values ('', '2025-07-01 20:00Z', '2025-07-01 21:30Z');
            insert into gbe_store.uptime_day values ('2025-07-01', 5400000, 7);
            insert into gbe_store.opening select {aton_id}, midnight, '' from unnest(
                '{{2025-06-01 21:00Z, 2025-07-01 21:00Z, 2025-07-02 21:00Z}}'::timestamptz[]) as midnight;
            insert into gbe_store.day (aton_id, date, light_mode) values ({aton_id}, '2025-07-01', 'night')"""
    )
    await db.execute((bundled.SQL / "migrations/013_locks_and_zones.sql").read_text())
    assert [*map(tuple, await db.fetch("select * from gbe_store.uptime_day order by date"))] == [
        (date(2025, 7, 1), 3_600_000, 7),
        (date(2025, 7, 2), 1_800_000, 0),
    ]
    assert await db.fetchval("select journal_floor = '2025-06-02 21:00Z' from gbe_store.setting")
    emptied = await db.fetchval("select array(select since from gbe_store.pending_change)")
    assert emptied == [datetime(2025, 7, 1, 21, tzinfo=UTC)]
