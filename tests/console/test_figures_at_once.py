"""The console's short cuts give what the public views give."""

import random
from datetime import date, timedelta

import pytest

from tests.figures.days import DAY, HOUR, put_day, refresh
from tests.support.register import add_aid


async def fill(db, today):
    rng = random.Random(6)
    for number in range(1, 8):
        floating = number % 2 == 0
        aid = await add_aid(
            db, str(number), floating=floating, category=number % 4 or None, group=f"G{number % 2}"
        )
        recent = [today - timedelta(back) for back in range(3)] if number != 5 else []
        for day in [*recent, *(today - timedelta(back) for back in rng.sample(range(3, 1100 // number), 25))]:
            losses = {
                name: rng.randrange(HOUR) for name in ("light_down_ms", "light_unknown_ms", "no_contact_ms")
            }
            afloat = {"floating_ms": DAY, "off_position_ms": rng.randrange(HOUR)} if floating else {}
            out = {"discontinued_ms": HOUR, "discontinued_service_ms": HOUR} if rng.random() < 0.2 else {}
            await put_day(db, aid, day, **losses, **afloat, **out, ais_sent=9, ais_acked=rng.randrange(9))
    # A buoy whose transponder never speaks of its light.
    aid = await add_aid(db, "9", floating=True, category=1, ais="real", mmsi=992_761_009)
    for back in (0, 1, 40, 400):
        await put_day(db, aid, today - timedelta(back), service_ms=0, floating_ms=DAY)
    await db.execute("select gbe.add_leading_line('L', array['1', '3'], category => 1)")


async def assert_equal(db, ours, theirs, *arguments):
    found, expected = [
        await db.fetch(f"select * from {source} order by number, name, period_start", *arguments)
        for source in (ours, theirs)
    ]
    assert len(found) == len(expected), (ours, arguments)
    for row, wanted in zip(found, expected, strict=True):
        close = {
            name: pytest.approx(value, abs=1e-12) for name, value in wanted.items() if type(value) is float
        }
        assert dict(row) == dict(wanted) | close, (ours, arguments)
    return len(found)


async def test_with_no_stored_sums_with_them_and_with_stale_ones(db):
    today = await db.fetchval("select gbe.today()")
    await fill(db, today)
    month = today.replace(day=1)
    ranges = [
        (today, today),
        (month, (month + timedelta(31)).replace(day=1) - timedelta(1)),
        (date(today.year - 1, 11, 1), month - timedelta(1)),
        (date(today.year, 1, 1), date(today.year, 12, 31)),
        (date(today.year - 5, 1, 1), date(today.year + 1, 12, 31)),
        (today - timedelta(400), today - timedelta(1)),
    ]

    async def compare():
        rows = 0
        for span in ranges:
            rows += await assert_equal(
                db, "gbe_store.aids_at_once($1, $2)", "gbe.availability_between($1, $2)", *span
            )
            totals = "gbe_store.totals_at_once($1, $2, '{fleet,category,group}')"
            rows += await assert_equal(db, totals, "gbe.total_availability_between($1, $2)", *span)
        assert rows > 60
        for period, back in (("day", 45), ("month", 500), ("year", 500)):
            totals = "gbe_store.totals_at_once($1, $2, '{fleet,category,group}', label => $3)"
            touching = "gbe.total_availability where period_end >= $1 and period_start <= $2 and period = $3"
            assert await assert_equal(db, totals, touching, today - timedelta(back), today, period) > 6
        for period, back in (("day", 45), ("3-month", 500)):
            totals = "gbe_store.totals_by_period($1, $2, '{fleet,category,group}', null, null, $3)"
            assert await assert_equal(db, totals, touching, today - timedelta(back), today, period) > 6
        of_fleet = "gbe.total_availability where period_start between $1 and $2 and (period, kind) = ('day', 'fleet')"
        assert (
            await assert_equal(
                db, "gbe_store.daily_fleet_totals($1, $2)", of_fleet, today - timedelta(45), today
            )
            > 3
        )

    # Aid 5 has no recent days. It is retired since yesterday, and aid 7 was established then.
    await db.execute(
        """create temporary table entry as select * from gbe_store.aton_history where aton_id = 5;
           update entry set retired = true, valid_from = now() - interval '1 day';
           insert into gbe_store.aton_history select * from entry;
           update gbe_store.aton set established = gbe.today() - 1 where number = '7'"""
    )
    await compare()
    await refresh(db)
    await compare()
    await db.execute(
        """select gbe.correct(number, date, 'light-down', lighterrdur, 'Test')
           from gbe.day_sum where number in ('1', '2');
           select gbe.change_setting('discontinued-time', 'down')"""
    )
    await put_day(db, await add_aid(db, "8"), today - timedelta(200), light_down_ms=HOUR)
    await compare()
    # As when no daemon has run since the last sums were made.
    await db.execute(
        """delete from gbe_store.period_sum; update gbe_store.summing set horizon = horizon - 400;
           insert into gbe_store.stale_day select aton_id, date from gbe_store.day"""
    )
    await compare()

    narrowed = "gbe.availability_between($1, $2) where \"group\" = 'G1' and category = 1"
    assert await assert_equal(db, "gbe_store.aids_at_once($1, $2, 'G1', 1)", narrowed, *ranges[4]) == 2
    by_period = """(select t.* from gbe.periods p,
                    gbe_store.totals_at_once(p.period_start, p.period_end, '{group}', 'G0', null, p.period) t
                    where p.period = $1) s"""
    for period in ("3-month", "year", "3-year"):
        query = "select period_start, availability from {} order by 1"
        found = await db.fetch(query.format(by_period), period)
        assert found == await db.fetch(
            query.format("gbe.total_availability where period = $1 and name = 'G0'"), period
        )
