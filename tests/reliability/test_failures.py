import itertools
import math
import random
from datetime import date, timedelta

import asyncpg
import pytest

from gbe.tracking.recomputing import recompute
from tests.figures.days import put_day, refresh
from tests.reliability.timelines import START, add_hourly_aid, day, figures, hourly, moment, some

MEANS = "failures repairs mtbf_h mttr_h"


async def test_a_lamp_that_stays_dark_for_three_nights_is_one_failure_in_service_time(db, record):
    await add_hourly_aid(db, "1", light="night")
    # It is off by day as ever, and from the second night to the fourth it does not come on.
    await record(
        ("1", moment(hour).timestamp(), "0" if 8 <= hour % 24 <= 12 or 32 <= hour < 109 else "1", "")
        for hour in range(6 * 24 + 1)
    )
    row = await figures(db, "1")
    assert some(row, "failures repairs clock") == (1, 1, "service")
    # A January night at 59.7° N lasts about 16.5 hours.
    assert row["mttr_h"] == pytest.approx(3 * 16.5, abs=1)
    assert row["mtbf_h"] == pytest.approx(3 * 16.5, abs=1)
    assert row["calendar_ms"] == 6 * 86_400_000


async def test_a_fault_that_clears_by_day_is_no_failure(db, record):
    await add_hourly_aid(db, "1", light="night")
    await record(hourly("1", 2, failed=[(10, 11)]))
    assert await db.fetchval("select count(*) from gbe.outages") == 1
    assert (await figures(db, "1"))["failures"] == 0


async def test_no_failure_gives_a_lower_bound_and_silence_earns_none_of_it(db, record):
    for number in "12":
        await add_hourly_aid(db, number)
    await record(hourly("1", 4) + hourly("2", 4, silent=[(1, 96)]))
    heard, silent = await figures(db, "1"), await figures(db, "2")
    assert some(heard, "failures mtbf_h mtbf_high_h mttr_h mttr_low_h") == (0, None, None, None, None)
    assert heard["mtbf_low_h"] == pytest.approx(96 / -math.log(0.025))
    assert silent["mtbf_low_h"] == pytest.approx(1.5 / -math.log(0.025))


async def test_light_and_location_fail_apart_and_pool_by_group_category_and_fleet(db, record):
    await add_hourly_aid(db, "1", floating=True, group="North", category=1)
    await add_hourly_aid(db, "2", group="North", category=2)
    await add_hourly_aid(db, "3", category=2)
    await record(
        hourly("1", 4, failed=[(10, 12), (50, 54)], adrift=[(11, 35)])
        + hourly("2", 4, failed=[(5, 8)])
        + hourly("3", 4)
    )
    light, location = await figures(db, "1"), await figures(db, "1", figure="location")
    assert some(light, MEANS) == (2, 2, 45, 3)
    assert some(location, f"{MEANS} clock") == (1, 1, 72, 24, "calendar")
    # Chi-square with 6 and 4 degrees of freedom: 14.449 at 97.5% and 0.4844 at 2.5%.
    assert some(light, "mtbf_low_h mtbf_high_h mttr_low_h mttr_high_h") == pytest.approx(
        (180 / 14.449, 180 / 0.4844, 12 / 14.449, 12 / 0.4844), rel=1e-4
    )
    totals = await db.fetch("select * from gbe.reliability where figure = 'light' and kind <> 'aid'")
    assert {row["name"]: some(row, "aids failures mtbf_h mttr_h") for row in totals} == {
        "North": (2, 3, 61, 3),
        "category 1": (1, 2, 45, 3),
        "category 2": (2, 1, 189, 3),
        "fleet": (3, 3, 93, 3),
        "not known": (3, 3, 93, 3),
    }
    query = (
        "select light from gbe.total_availability_between('2024-01-01', '2024-01-31') where kind = 'fleet'"
    )
    assert await db.fetchval(query) == 93 / 96


async def test_an_outage_across_a_ranges_end_is_a_failure_only_where_it_began(db, record):
    await add_hourly_aid(db, "1")
    await record(hourly("1", 4, failed=[(20, 54)]))
    before, during, after = [await figures(db, "1", *days) for days in ((1, 1), (2, 2), (3, 4))]
    assert some(before, f"{MEANS} mttr_high_h") == (1, 0, 20, 4, None)
    assert some(during, f"{MEANS} availability mtbf_low_h") == (0, 0, None, None, 0, 0)
    assert some(after, f"{MEANS} availability") == (0, 1, None, None, 42 / 48)


async def test_corrections_strike_out_shorten_lengthen_and_add_failures(db, record):
    await add_hourly_aid(db, "1")
    await record(hourly("1", 9, failed=[(2, 4), (44, 52)]))

    async def after_correcting(number, hours):
        query = "select gbe.correct('1', $1, 'light-down', $2, 'Looked into')"
        await db.execute(query, day(number), hours * 3_600_000)
        row = await figures(db, "1")
        assert await db.fetchval("select count(*) from gbe.failures") == row["failures"]
        return row["failures"], row["down_ms"] / 3_600_000

    assert await after_correcting(1, 2) == (1, 8)
    assert await after_correcting(2, 4) == (1, 4)
    assert await after_correcting(4, -1) == (1, 5)
    assert await after_correcting(7, -3) == (2, 8)
    assert await after_correcting(8, -3) == (2, 11)
    assert await after_correcting(3, 4) == (2, 7)
    assert await after_correcting(1, 0) == (3, 9)


async def test_time_out_of_service_follows_the_rule_that_availability_does(database, db, record):
    for number in "1234":
        await add_hourly_aid(db, number)
    await record(
        hourly("1", 4, failed=[(10, 30)])
        + hourly("2", 4)
        + hourly("3", 4, failed=[(10, 50)])
        + hourly("4", 4, failed=[(10, 30)])
    )
    for number in "1234":
        await db.execute("select gbe.discontinue($1, 'Ice', $2, $3)", number, moment(16), number == "4")
        await db.execute("select gbe.re_establish($1, 'Back', $2)", number, moment(40))
    await recompute(database)

    async def all_four():
        return [some(await figures(db, number), MEANS) for number in "1234"]

    # Mended while out, sound throughout, put back unmended, and lifted for the season.
    assert await all_four() == [(1, 0, 66, 6), (0, 0, None, None), (1, 1, 56, 16), (1, 0, 66, 6)]
    await db.execute("select gbe.change_setting('discontinued-time', 'down')")
    assert await all_four() == [(1, 1, 66, 30), (1, 1, 72, 24), (1, 1, 56, 40), (1, 0, 66, 6)]


async def test_a_failure_goes_to_the_firmware_that_ran_when_it_began(db, record):
    first, second = await add_hourly_aid(db, "1"), await add_hourly_aid(db, "2")
    await record(hourly("1", 4, failed=[(3, 5), (44, 46), (47, 48)]) + hourly("2", 4, failed=[(3, 4)]))
    await db.executemany(
        "insert into gbe_store.firmware_history values ($1, $2, $3)",
        [(first, moment(15), "1.0"), (first, moment(46.5), "1.1"), (second, moment(30), "1.1")],
    )
    rows = await db.fetch("select * from gbe.reliability where kind = 'firmware'")
    assert {row["name"]: (row["aids"], row["failures"], row["calendar_ms"] / 86_400_000) for row in rows} == {
        "1.0": (1, 2, 2),
        "1.1": (2, 1, 5),
        "not known": (1, 1, 1),
    }


async def test_a_simulated_fleet_gets_its_known_rates_back(db, record):
    """Each report is sent when something changes, and once a day. Lamps wear only while they burn."""
    chance, days = random.Random(8), 30
    truth = {("Sound", "light"): (200, 5), ("Poor", "light"): (40, 12), ("Poor", "location"): (120, 30)}

    def changes(mtbf_h, mttr_h):
        times, down = [0], False
        while times[-1] < days * 86_400:
            times.append(times[-1] + 1 + round(chance.expovariate(1 / (mttr_h if down else mtbf_h)) * 3600))
            down = not down
        return times[1:-1]

    reports = []
    for index in range(60):
        group, number = ("Sound", "Poor")[index % 2], str(index)
        await add_hourly_aid(db, number, group=group, floating=group == "Poor", interval_s=86_400)
        lamp = changes(*truth[group, "light"])
        mooring = changes(*truth[group, "location"]) if group == "Poor" else []
        for second in {*lamp, *mooring, *range(0, days * 86_400 + 1, 86_400)}:
            dark, adrift = (sum(change <= second for change in times) % 2 for times in (lamp, mooring))
            position = "" if group == "Sound" else ("IN", "OUT")[adrift]
            reports.append((number, (START + timedelta(seconds=second)).timestamp(), "1F"[dark], position))
    await record(reports)

    rows = await db.fetch("select * from gbe.reliability where kind = 'group'")
    assert len(rows) == len(truth)
    for row in rows:
        for mean, known in zip(("mtbf", "mttr"), truth[row["name"], row["figure"]], strict=True):
            assert known / 1.5 < row[f"{mean}_low_h"] < known < row[f"{mean}_high_h"] < known * 1.5
    # Of the aids' own 90% intervals, about nine in ten hold the truth, and somewhat more as counts are whole.
    aids = await db.fetch("select * from gbe.reliability_between(null, null, '{aid}', 0.9)")
    held = [
        row["mtbf_low_h"] < truth[row["group"], row["figure"]][0] < (row["mtbf_high_h"] or math.inf)
        for row in aids
    ]
    assert len(held) == 90
    assert 0.85 < sum(held) / len(held) < 1


@pytest.mark.parametrize(
    ("events", "confidence", "low", "high"),
    [
        # Chi-square's table values for 2n and 2n + 2 degrees of freedom.
        (0, 0.95, 0, 7.378),
        (1, 0.95, 0.0506, 11.143),
        (4, 0.90, 2.733, 18.307),
        (9, 0.99, 6.265, 39.997),
        (49, 0.95, 72.501, 129.561),
        (250, 0.95, 439.94, 565.98),
    ],
)
async def test_intervals_are_those_of_the_chi_square_table(db, events, confidence, low, high):
    found = await db.fetchrow("select 2 * low, 2 * high from gbe.count_interval($1, $2)", events, confidence)
    assert tuple(found) == pytest.approx((low, high), rel=2e-5, abs=6e-4)


async def test_a_confidence_or_a_kind_that_makes_no_sense_is_refused(db):
    for arguments, cause in [("'{aid}', 95", "from 0.5 to 0.999"), ("'{region}'", "kinds must be among")]:
        with pytest.raises(asyncpg.RaiseError, match=cause):
            await db.execute(f"select * from gbe.reliability_between(null, null, {arguments})")


async def test_the_fleets_short_cut_reads_the_same_as_each_aid_whatever_has_been_summed(db):
    today = await db.fetchval("select gbe.today()")
    aids = [await add_hourly_aid(db, number) for number in "12"]

    async def check():
        for days in [(None, None), (date(today.year - 1, 1, 1), date(today.year - 1, 12, 31))]:
            query = "select * from gbe.reliability_between($1, $2, numbers => $3) order by number"
            in_bulk = await db.fetch(query, *days, None)
            assert len(in_bulk) == 2
            assert in_bulk == await db.fetch(query, *days, ["1", "2"])

    for aid, back in itertools.product(aids, [0, 1, 2, 3, 40, 366, 367, 800]):
        await put_day(
            db, aid, today - timedelta(back), light_down_ms=1000 + back, service_ms=back * 10**5 + 2000
        )
    await check()
    await refresh(db)
    await check()
    for back in (0, 1, 367, 368):
        await put_day(db, aids[0], today - timedelta(back), light_down_ms=7)
        await check()
