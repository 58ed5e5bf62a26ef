from datetime import date, timedelta

import pytest

from tests.figures.days import DAY, HOUR, figures, put_day
from tests.support.register import add_aid

# The TeViNSA report's figure 2, from 16 July back to 7 July: light, heel and their uncertainties,
# location, AIS, GPRS and GBE.
FIGURE_2 = [
    (1.000, 0.000, 0.625, 0.000, 0.389, 0.000, 1.000, 1.000),
    (0.375, 0.000, 1.000, 0.000, 0.636, 0.678, 0.997, 1.000),
    (0.003, 0.005, 1.000, 0.000, 0.978, 0.999, 0.997, 1.000),
    (0.025, 0.006, 0.999, 0.000, 0.986, 0.600, 1.000, 0.999),
    (0.002, 0.006, 1.000, 0.000, 0.971, 0.708, 1.000, 1.000),
    (0.640, 0.000, 1.000, 0.000, 0.947, 0.600, 0.997, 0.994),
    (1.000, 0.000, 0.991, 0.000, 0.985, 0.857, 1.000, 0.999),
    (1.000, 0.000, 0.282, 0.000, 1.000, 0.958, 1.000, 0.999),
    (1.000, 0.007, 1.000, 0.000, 0.997, 0.934, 0.964, 0.998),
    (1.000, 0.003, 1.000, 0.866, 1.000, None, 0.889, 0.887),
]


async def test_figure_2_follows_from_its_ten_rows(db):
    aid = await add_aid(db, "418", floating=True)
    await db.execute("insert into gbe_store.run values (default, 'a', '2011-07-01', '2011-08-01', true)")
    for back, (light, light_u, heel, heel_u, location, ais, gprs, gbe) in enumerate(FIGURE_2):
        day = date(2011, 7, 16) - timedelta(back)
        await put_day(
            db,
            aid,
            day,
            service_ms=HOUR,
            light_down_ms=round(HOUR * (1 - light)),
            # Two of the figure's days have more down and not-known time than service time.
            light_unknown_ms=round(HOUR * min(light_u, light)),
            heel_service_ms=HOUR,
            heel_alert_ms=round(HOUR * (1 - heel)),
            heel_unknown_ms=round(HOUR * heel_u),
            floating_ms=DAY,
            off_position_ms=round(DAY * (1 - location)),
            no_contact_ms=round(DAY * (1 - gprs)),
            ais_sent=0 if ais is None else 1000,
            ais_acked=round(1000 * (ais or 0)),
            sessions_readable=480,
        )
        await db.execute("insert into gbe_store.uptime_day values ($1, $2)", day, round(DAY * gbe))
    means = await db.fetchrow(
        "select * from gbe.means(array(select a from gbe.availability a where period = 'day'))"
    )
    printed = {
        "records": 10,
        "light": 0.605,
        "light_uncertainty": 0.003,
        "heel": 0.890,
        "heel_uncertainty": 0.087,
        "location": 0.889,
        "location_uncertainty": 0,
        "ais": 0.704,
        "gprs": 0.984,
        "gbe": 0.988,
        "light_heel_location": 0.478,
        "ais_gbe": 0.695,
        "ais_gbe_gprs": 0.684,
        "light_heel": 0.538,
        "light_location": 0.537,
        "heel_location": 0.791,
        "light_heel_uncertainty": 0.089,
    }
    assert {name: means[name] for name in printed} == pytest.approx(printed, abs=0.001)


async def test_a_month_sums_durations_but_takes_the_mean_of_gprs_and_ais(db):
    aid = await add_aid(db, "1", floating=True)
    short = {"monitored_ms": 2 * HOUR, "service_ms": 2 * HOUR, "floating_ms": 2 * HOUR}
    await put_day(
        db, aid, "2024-02-01", **short, light_down_ms=2 * HOUR, no_contact_ms=HOUR, sessions_readable=2
    )
    await put_day(db, aid, "2024-02-02", ais_sent=1, ais_unsent=1, ais_acked=1, floating_ms=DAY)
    await put_day(
        db, aid, "2024-02-29", service_ms=8 * HOUR, ais_sent=100, ais_acked=100, floating_ms=DAY,
        off_position_ms=5 * HOUR, location_unknown_ms=5 * HOUR, sessions_readable=8, sessions_no_fix=3,
    )  # fmt: skip
    month = await figures(db, "1", "month", "2024-02-01")
    assert (month["days"], month["period_end"]) == (3, date(2024, 2, 29))
    assert (month["light"], month["gprs"], month["ais"]) == (0.9, 2.5 / 3, 0.75)
    assert (month["location"], month["location_worst"], month["location_uncertainty"]) == (0.9, 0.8, 0.3)


async def test_what_does_not_apply_is_null(db):
    aid = await add_aid(db, "1", light="none", category=1)
    await put_day(db, aid, "2024-01-01", service_ms=0, sessions_readable=5)
    await put_day(db, aid, "2024-01-02", service_ms=0, monitored_ms=0, seasonal_ms=DAY)
    await put_day(db, aid, "2024-01-03", service_ms=0, monitored_ms=0, sessions_begun=1)
    absent = ["light", "light_worst", "heel", "location", "location_uncertainty", "ais", "gbe", "verdict"]
    row = await figures(db, "1", "day", "2024-01-01")
    assert [name for name in [*absent, "light_heel_location", "ais_gbe"] if row[name] is not None] == []
    lifted = await figures(db, "1", "day", "2024-01-02")
    assert (lifted["days"], lifted["gprs"], lifted["seasonal_ms"]) == (0, None, DAY)
    assert await figures(db, "1", "day", "2024-01-03") is None


async def test_three_part_periods_need_data_in_each_part(db):
    aid, other = await add_aid(db, "1"), await add_aid(db, "2")
    for day in ("2020-11-30", "2020-12-01", "2021-01-15", "2021-03-01", "2022-01-01", "2024-01-01"):
        await put_day(db, aid, day)
    await put_day(db, other, "2021-02-01")
    query = (
        "select number, period, period_start::text, days from gbe.{} where period like '3-%' order by 2, 3"
    )
    rows = await db.fetch(query.format("availability"))
    assert list(map(tuple, rows)) == [("1", "3-month", "2020-11-01", 3), ("1", "3-year", "2020-01-01", 5)]
    assert len(await db.fetch(query.format("total_availability"))) == 4


async def test_the_verdict_is_never_met_where_not_known_time_decides_it(db):
    aid = await add_aid(db, "1", category=1)
    for down_ms, unknown_ms, verdict, left_ms in [
        (72_000, 0, "met", 0),
        (72_001, 0, "missed", -1),
        (2_000, 70_000, "met", 70_000),
        (2_000, 70_001, "cannot tell", 70_000),
        (0, 10 * HOUR, "cannot tell", 72_000),
        (72_001, HOUR, "missed", -1),
    ]:
        await put_day(db, aid, "2024-01-01", light_down_ms=down_ms, light_unknown_ms=unknown_ms)
        row = await figures(db, "1", "year", "2024-01-01")
        assert (row["target"], row["verdict"], row["down_time_left_ms"]) == (0.998, verdict, left_ms)


async def test_a_buoy_is_judged_on_its_position_too(db):
    lit = await add_aid(db, "lit", floating=True, category=3)
    unlit = await add_aid(db, "unlit", floating=True, category=3, light="none")
    mute = await add_aid(db, "mute", floating=True, category=3, ais="real", mmsi=992501017)
    await put_day(db, lit, "2024-01-01", floating_ms=DAY, off_position_ms=HOUR)
    await put_day(db, lit, "2024-01-02", floating_ms=DAY, location_unknown_ms=HOUR)
    await put_day(db, unlit, "2024-01-01", service_ms=0, floating_ms=DAY)
    await put_day(db, mute, "2024-01-01", service_ms=0, floating_ms=DAY)
    rows = await db.fetch("select * from gbe.availability where period = 'day' order by number, period_start")
    assert [row["verdict"] for row in rows] == ["missed", "cannot tell", "cannot tell", "met"]
    assert rows[3]["down_time_left_ms"] == DAY * 3 // 100


async def test_a_light_that_was_not_owed_is_not_taken_for_one_that_was_never_reported(db):
    aid = await add_aid(db, "1", floating=True, ais="real", mmsi=992501017)
    await put_day(db, aid, "2024-01-01", service_ms=0, floating_ms=DAY, light_mode="night")
    await put_day(db, aid, "2024-01-02", floating_ms=DAY, light_mode="night")
    await put_day(
        db, aid, "2024-01-03", service_ms=0, monitored_ms=HOUR, floating_ms=HOUR, light_mode="night"
    )
    await put_day(db, aid, "2024-02-01", service_ms=0, floating_ms=DAY, light_mode="none")
    query = "select worst_case from gbe.availability where period = 'day' order by period_start"
    assert [row["worst_case"] for row in await db.fetch(query)] == [0, 1, 1, 1]


async def test_a_night_light_owes_nothing_in_polar_day_but_does_in_polar_night(db):
    for number, latitude in enumerate([78, -78]):
        aid = await add_aid(db, str(number), floating=True, ais="real", mmsi=992501017 + number)
        await db.execute("update gbe_store.aton set latitude = $2 where id = $1", aid, latitude)
        for day in ("2024-06-21", "2024-12-21"):
            await put_day(db, aid, day, service_ms=0, floating_ms=DAY, light_mode="night")
    query = "select worst_case from gbe.availability where period = 'day' order by number, period_start"
    assert [row["worst_case"] for row in await db.fetch(query)] == [1, 0, 0, 1]


async def test_totals_pool_their_aids_durations_and_leave_lines_out(db):
    first = await add_aid(db, "1", category=2, group="North")
    second = await add_aid(db, "2", category=2, group="South")
    await add_aid(db, "never heard", category=2, group="South")
    await db.execute("select gbe.add_leading_line('L', '{1,2}', category => 2)")
    await put_day(db, first, "2024-01-01", service_ms=2 * HOUR, light_down_ms=HOUR)
    await put_day(db, second, "2024-01-01", service_ms=8 * HOUR)
    rows = await db.fetch(
        """select name, aids, light, verdict from gbe.total_availability_between('2024-01-01', '2024-01-01')
           order by kind, name"""
    )
    assert list(map(tuple, rows)) == [
        ("category 2", 2, 0.9, "missed"),
        ("fleet", 2, 0.9, None),
        ("North", 1, 0.5, None),
        ("South", 1, 1, None),
    ]


async def test_in_a_total_each_aid_weighs_as_much_as_its_monitored_time(db):
    light = await add_aid(db, "light", category=3)
    buoy = await add_aid(db, "buoy", category=3, floating=True)
    mute = await add_aid(db, "mute", category=3, floating=True, ais="real", mmsi=992501017)
    await put_day(db, light, "2024-01-01", service_ms=24 * HOUR)
    await put_day(db, buoy, "2024-01-01", service_ms=HOUR, floating_ms=DAY, off_position_ms=DAY // 50)
    query = """select location, availability, worst_case, verdict, down_time_left_ms
               from gbe.total_availability where kind = 'category' and period = 'year'"""
    assert tuple(await db.fetchrow(query)) == (0.98, 0.99, 0.99, "met", HOUR // 2)
    await put_day(db, mute, "2024-01-01", service_ms=0, floating_ms=DAY)
    assert (await db.fetchrow(query))["verdict"] == "cannot tell"


async def test_discontinued_time_is_left_out_or_down_and_seasonal_time_never_counts(db, gbe):
    aid = await add_aid(db, "1", floating=True)
    await put_day(
        db, aid, "2024-01-01", monitored_ms=9 * HOUR, service_ms=9 * HOUR, floating_ms=9 * HOUR,
        discontinued_ms=HOUR, discontinued_service_ms=HOUR, discontinued_floating_ms=HOUR, seasonal_ms=HOUR,
    )  # fmt: skip
    names = ("light", "location", "availability", "discontinued_ms", "discontinued_time")
    row = await figures(db, "1", "day", "2024-01-01")
    assert [row[name] for name in names] == [1, 1, 1, HOUR, "left-out"]
    assert gbe.rows("setting", "discontinued-time", "down") == [
        {"name": "discontinued-time", "value": "down"}
    ]
    row = await figures(db, "1", "day", "2024-01-01")
    assert [row[name] for name in names] == [0.9, 0.9, 0.9, HOUR, "down"]
    assert "Discontinued time counts as down" in gbe("report")
    assert "left-out or down" in gbe.refusal("setting", "discontinued-time", "up")


async def test_gbe_is_measured_from_its_first_run_through_days_it_was_down(db):
    await db.execute("select gbe.set_time_zone('Europe/Tallinn')")
    aid = await add_aid(db, "1")
    await db.execute(
        f"""insert into gbe_store.run values (default, 'a', '2020-03-28 10:00Z', '2020-03-29 21:00Z', true);
            insert into gbe_store.uptime_day values ('2020-03-28', {12 * HOUR}),
                                                    ('2020-03-29', {23 * HOUR})"""
    )
    for day in range(27, 31):
        await put_day(db, aid, f"2020-03-{day}")
    days = await db.fetch("select gbe from gbe.availability where period = 'day' order by period_start")
    assert [row["gbe"] for row in days] == [None, 1, 1, 0]
    assert (await figures(db, "1", "month", "2020-03-01"))["gbe"] == 35 / 83
    uptime = await db.fetch(
        "select passupt, daydur from gbe.gbe_uptime where date < '2020-03-31' order by date"
    )
    assert list(map(tuple, uptime)) == [(12 * HOUR, 12 * HOUR), (23 * HOUR, 23 * HOUR), (0, DAY)]


@pytest.mark.parametrize(
    ("seen_s_ago", "stopped", "share"), [(2, False, 1), (2, True, 0.75), (6, False, 0.5)]
)
async def test_today_runs_to_a_live_daemons_heartbeat_and_otherwise_to_now(db, seen_s_ago, stopped, share):
    async with db.transaction():
        await db.execute(
            f"""insert into gbe_store.run values (default, 'a', now() - interval '{seen_s_ago + 6} s',
                                                  now() - interval '{seen_s_ago} s', {stopped});
                insert into gbe_store.uptime_day values (gbe.today(), 6000)"""
        )
        await put_day(db, await add_aid(db, "1"), await db.fetchval("select gbe.today()"))
        assert (
            await db.fetchval("select gbe from gbe.availability_between(gbe.today() - 1, gbe.today())")
            == share
        )
