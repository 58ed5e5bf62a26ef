import random
from datetime import date, timedelta
from pathlib import Path

import pytest

from tests.figures.days import DAY, HOUR, figures, put_day, refresh
from tests.support.register import add_aid

EVERYTHING = """
    select * from gbe.availability where period <> 'day'
    union all select * from gbe.total_availability where period like '%year'
    union all select * from gbe.availability_between('2021-02-10', '2023-01-20')
    order by number, name, period, period_start"""


async def set_clock(db, day):
    await db.execute(f"create or replace function gbe_store.clock_date() returns date return date '{day}'")


@pytest.fixture
async def line(db):
    members = await add_aid(db, "1"), await add_aid(db, "2")
    await db.execute("select gbe.add_leading_line('L', '{1,2}')")
    for aid in members:
        await put_day(db, aid, "2021-01-10")
        await put_day(db, aid, "2021-02-10")
    await refresh(db)
    return members


async def test_whatever_is_written_stored_sums_read_the_same_as_days(db, line):
    chance = random.Random(3)
    await add_aid(db, "3")
    days = [date(2021, 1, 1) + timedelta(chance.randrange(1095)) for _ in range(14)]

    async def write(aid, day):
        down_ms, out_ms = chance.randrange(HOUR), chance.choice([0, HOUR])
        out = {"discontinued_ms": out_ms, "discontinued_service_ms": out_ms}
        await put_day(db, aid, day, light_down_ms=down_ms, no_contact_ms=down_ms, **out)

    for day in days:
        for aid in (1, 2, 3):
            await write(aid, day)
    changes = [
        "select gbe.change_setting('discontinued-time', 'down')",
        f"select gbe.correct('2', '{days[0]}', 'light-unknown', -5000, 'Logbook')",
        "select gbe.change_leading_line('L', '{2,3}')",
        f"delete from gbe_store.day where date = '{days[1]}'",
        f"update gbe_store.day set date = '2020-06-01' where date = '{days[2]}'",
        f"update gbe_store.day set light_down_ms = 0 where date >= '{days[3]}' and aton_id = 3",
        "truncate gbe_store.day",
    ]
    for change in changes:
        await refresh(db)
        await write(chance.choice([1, 2, 3]), chance.choice(days))
        await db.execute(change)
        at_once = await db.fetch(EVERYTHING)
        await refresh(db)
        refreshed = await db.fetch(EVERYTHING)
        await db.execute("begin; delete from gbe_store.period_sum")
        from_days = [pytest.approx(dict(row), abs=1e-12) for row in await db.fetch(EVERYTHING)]
        await db.execute("rollback")
        assert list(map(dict, at_once)) == from_days, change
        assert list(map(dict, refreshed)) == from_days, change


async def test_stored_sums_are_used_and_a_change_sets_aside_only_those_it_touches(db, line):
    await db.execute("update gbe_store.period_sum set days = 99")
    await put_day(db, line[0], "2021-02-10", light_down_ms=HOUR)
    rows = await db.fetch(
        "select days from gbe.availability where period = 'month' order by number, period_start"
    )
    assert [row["days"] for row in rows] == [99, 1, 99, 99, 99, 1]


async def test_a_reader_who_cannot_write_sees_a_correction_at_once(db, line, connect_as):
    reader = await connect_as("gbe_reader")
    await reader.execute("set default_transaction_read_only = on")
    await db.execute(f"select gbe.correct('1', '2021-01-10', 'light-down', {-2 * HOUR}, 'Seen dark')")
    assert [(await figures(reader, number, "year", "2021-01-01"))["light"] for number in "12L"] == [
        0.9,
        1,
        0.9,
    ]


async def test_a_write_that_the_refresher_could_not_see_stays_marked(db, database, line):
    async with database.connection() as writer, writer.transaction():
        await put_day(db, line[0], "2021-01-11")
        await put_day(writer, line[0], "2021-01-10", light_down_ms=HOUR)
        await refresh(db)
    for number in "1L":
        assert (await figures(db, number, "year", "2021-01-01"))["light_down_ms"] == HOUR


async def test_a_write_during_a_refresh_neither_waits_nor_is_lost(db, database, line):
    await put_day(db, line[0], "2021-01-11")
    await db.execute("set lock_timeout = '5s'")
    async with database.connection() as refresher, refresher.transaction():
        await refresh(refresher)
        await put_day(db, line[0], "2021-01-10", light_down_ms=HOUR)
    assert (await figures(db, "L", "month", "2021-01-01"))["light_down_ms"] == HOUR


async def test_todays_flushes_leave_no_marks_and_one_across_midnight_is_not_lost(db, database, line):
    await set_clock(db, "2999-05-10")
    await put_day(db, line[0], "2999-05-10")
    await refresh(db)
    await put_day(db, line[0], "2999-05-10", light_down_ms=1)
    assert await db.fetchval("select count(*) from gbe_store.stale_day") == 1
    async with database.connection() as writer, writer.transaction():
        await put_day(writer, line[0], "2999-05-10", light_down_ms=HOUR)
        await set_clock(db, "2999-05-11")
        await refresh(db)
    assert (await figures(db, "1", "month", "2999-05-01"))["light_down_ms"] == HOUR
    await refresh(db)
    stored = (
        "select light_down_ms from gbe_store.period_sum where first_day = '2999-05-01' and subject_id > 0"
    )
    assert await db.fetchval(stored) == HOUR


async def test_the_daemon_refreshes_a_bounded_amount_a_call(db, connect_as):
    await db.execute(
        """insert into gbe_store.day (aton_id, date, monitored_ms)
           select $1, date '1950-01-01' + n * 31, $2 from generate_series(1, 600) n""",
        await add_aid(db, "1"),
        DAY,
    )
    daemon = await connect_as("gbe_daemon")
    assert [await daemon.fetchval("select gbe_store.refresh_figures()") for _ in range(3)] == [100, 0, 0]


async def test_the_sums_that_the_first_release_stored_are_made_again(gbe, db):
    gbe("db", "restore", Path(__file__).parents[1] / "store" / "released" / "0.1.0.dump")
    query = """select failed_ms, light_down_ms + off_position_ms from gbe.availability
               where period = 'year' and number in ('650', 'S2') order by number"""
    for _ in range(2):
        assert list(map(tuple, await db.fetch(query))) == [(14_400_000,) * 2, (10_801_738,) * 2]
        await refresh(db)


async def test_storing_a_few_months_at_a_time_gives_the_sums_of_the_days(db, line):
    await put_day(db, line[0], "2021-01-11", light_down_ms=HOUR)
    await put_day(db, line[1], "2021-01-11", light_unknown_ms=HOUR)
    await db.execute("delete from gbe_store.day where date = '2021-02-10'")
    from_days = await db.fetch(EVERYTHING)
    while mark := await db.fetchrow("select * from gbe_store.stale_day"):
        await db.execute("delete from gbe_store.stale_day where (aton_id, date) = ($1, $2)", *mark)
        await db.execute("call gbe_store.store_sums($1, $2, gbe.today() - 2)", [mark[0]], [mark[1]])
        assert await db.fetch(EVERYTHING) == from_days


async def test_a_range_may_be_open_ended_reversed_or_beside_the_data(db, line):
    for first, last, days in (
        ("'-infinity'", "'infinity'", [2, 2, 2, 4]),
        ("'2021-01-11'", "'9999-12-31'", [1, 1, 1, 2]),
        ("'1900-01-01'", "'1900-12-31'", [0]),
        ("'2021-12-31'", "'2021-01-01'", []),
        ("null", "null", []),
    ):
        query = f"""select days from gbe.availability_between({first}, {last})
                    union all select days from gbe.total_availability_between({first}, {last})"""
        assert [row["days"] for row in await db.fetch(query)] == days
