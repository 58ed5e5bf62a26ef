import random
import statistics
from datetime import UTC, date, datetime, timedelta

import pytest
from geographiclib.geodesic import Geodesic

from gbe.sources.replay.replayer import replay
from gbe.tracking.recomputing import recompute
from tests.figures.days import DAY, HOUR, put_day
from tests.support.register import add_aid
from tests.support.wire import captured, rmc, sentence, stamp

# Of the TeViNSA report's figure 7: number, distance, bearing, metres north and east, and the fix.
FIGURE_7 = [
    ("159", 14.7, 46, 10.2, 10.6, 59 + 39.4154 / 60, 24 + 52.2811 / 60),
    ("650", 40.0, 61, 19.1, 35.1, 59 + 12.5203 / 60, 22 + 16.8768 / 60),
    ("585", 12.4, 321, 9.6, -7.8, 58 + 57.5321 / 60, 23 + 7.137 / 60),
    ("697.1", 11.5, 358, 11.5, -0.4, 58 + 41.4239 / 60, 22 + 30.8519 / 60),
    ("907", 4.4, 174, -4.4, 0.5, 58 + 35.8126 / 60, 22 + 43.3854 / 60),
    ("697.3", 6.6, 234, -3.9, -5.3, 58 + 41.4556 / 60, 22 + 30.9636 / 60),
    ("006", 6.6, 103, -1.5, 6.4, 59 + 28.5706 / 60, 28 + 1.8053 / 60),
]


async def test_figure_7s_distances_and_bearings_follow_from_its_offsets(db):
    for number, distance_m, bearing, north_m, east_m, latitude, longitude in FIGURE_7:
        assigned = Geodesic.WGS84.Direct(
            Geodesic.WGS84.Direct(latitude, longitude, 180, north_m)["lat2"], longitude, 270, east_m
        )
        aid = await add_aid(db, number, latitude=assigned["lat2"], longitude=assigned["lon2"])
        await db.execute(
            """insert into gbe_store.aton_state (aton_id, latitude, longitude, last_session_id, ledger)
               values ($1, $2, $3, 0, '')""",
            *(aid, latitude, longitude),
        )
        row = await db.fetchrow("select * from gbe.position_offsets where number = $1", number)
        assert (row["distance_m"], row["north_m"], row["east_m"]) == pytest.approx(
            (distance_m, north_m, east_m), abs=0.1
        )
        assert row["bearing_deg"] == pytest.approx(bearing, abs=0.6)


async def test_distance_and_bearing_agree_with_geographiclib_near_and_far(db):
    chance = random.Random(7)
    cases = [(0, 10, 90, 5000), (-16, 179.9999, 80, 50), (89.9999, 0, 10, 100), (59, 24, 200, 6.9e6)]
    cases += [
        (
            chance.uniform(-85, 85),
            chance.uniform(-180, 180),
            chance.uniform(1, 359),
            10 ** chance.uniform(0, 7.2),
        )
        for _ in range(200)
    ]
    query = "select * from gbe_store.geodesic($1, $2, $3, $4)"
    for latitude, longitude, bearing, distance_m in cases:
        fix = Geodesic.WGS84.Direct(latitude, longitude, bearing, distance_m)
        found = await db.fetchrow(query, latitude, longitude, fix["lat2"], fix["lon2"])
        assert tuple(found) == pytest.approx((distance_m, bearing), abs=0.001)
    assert tuple(await db.fetchrow(query, 59, 24, 59, 24)) == (0, None)
    for far in [(-59, -156), (-59.1, -156.2)]:
        expected_m = Geodesic.WGS84.Inverse(59, 24, *far)["s12"]
        assert await db.fetchval(query, 59, 24, *far) == pytest.approx(expected_m, rel=0.005)


async def test_figures_8_and_9_and_the_ais_chain(db):
    delays = [4000, 5000, 6000, 61000]
    aid = await add_aid(db, "211", floating=True)
    await put_day(
        db, aid, "2011-07-08", floating_ms=DAY, location_unknown_ms=6 * HOUR, sessions_begun=579,
        sessions_readable=500, sessions_no_fix=50, sessions_off_position=5, ais_sent=7, ais_unsent=1,
        ais_acked=6, ais_delays=4, ais_delays_too_big=1, ais_delay_sum_ms=sum(delays),
        ais_delay_square_sum_ms2=sum(delay**2 for delay in delays), fixes_outside=7, fixes_doubted=2,
    )  # fmt: skip
    await put_day(db, aid, "2011-07-09")
    await db.execute(
        "insert into gbe_store.aton_state (aton_id, last_session_id, ledger) values ($1, 0, '')", aid
    )
    await db.execute("update gbe_store.aton set interval_s = 600")

    [fixes] = await db.fetch("select * from gbe.fix_history")
    shares = ("location_unknown_share", "no_fix_measurement_share", "off_position_measurement_share")
    assert [fixes[name] for name in shares] == [0.25, 0.1, 0.01]
    assert (fixes["fixes_outside"], fixes["fixes_doubted"]) == (7, 2)
    busy, quiet = await db.fetch("select * from gbe.communication_history order by date")
    assert round(100 * busy["session_rate"], 1) == 120.6
    assert (busy["ais"], busy["ais_delay_mean_ms"], busy["ais_delay_too_big_share"]) == (0.75, 19000, 0.25)
    assert busy["ais_delay_deviation_ms"] == pytest.approx(statistics.pstdev(delays))
    assert (quiet["ais_delay_mean_ms"], quiet["ais_delay_deviation_ms"]) == (None, None)
    assert list(map(tuple, await db.fetch("select composed, sent, acked from gbe.ais_chain"))) == [(8, 7, 6)]
    assert await db.fetch("select * from gbe.position_offsets") == []


async def test_the_two_legs_of_the_delay_and_the_heel_angles(database, db, connect_as, tmp_path):
    def reported(at, fix_age_s, heel_deg):
        return sentence(f"PTFC,STATUS,{stamp(at)},1,IN,12.6,7.5,,0,{heel_deg}"), rmc(at - fix_age_s)

    aid, noon = await add_aid(db, "211", floating=True, serial="C1"), 1_704_110_400
    capture = [
        captured(noon + 1, "C1", *reported(noon, 3, 1)),
        captured(noon + 182, "C1", *reported(noon + 180, 8, 4.5)),
        # The same fix again, and then a backlog.
        captured(noon + 360, "C1", *reported(noon + 360, 188, "")),
        captured(noon + 1000, "C1", *reported(noon + 540, 0, 5), *reported(noon + 940, 10, -21.5)),
    ]
    (tmp_path / "capture.nmea").write_text("".join(capture))
    async with database.connection() as connection:
        await replay(connection, [tmp_path / "capture.nmea"], None, False, lambda *_: None)
    await recompute(database)
    await put_day(
        db, aid, "2024-01-02", ais_leg_delays=2, ais_leg_sum_ms=4000, ais_leg_square_sum_ms2=1e6 + 9e6
    )

    reader = await connect_as("gbe_reader")
    journal, counted = [
        row[2:] for row in await reader.fetch("select * from gbe.delay_history order by date")
    ]
    delays = [4000, 10_000, 70_000]
    assert journal == pytest.approx((3, 28_000, statistics.pstdev(delays), 10_000, 70_000, 1, 0, None, None))
    assert counted == (0, None, None, None, None, 0, 2, 2000, 1000)
    [heel] = await reader.fetch("select * from gbe.heel_history")
    assert heel[2:] == pytest.approx((4, 8, statistics.pstdev([1, 4.5, 5, 21.5]), 4.75, 21.5, 21.5))
    bands = await reader.fetch("select from_deg, below_deg, reports from gbe.heel_spread order by 1")
    assert list(map(tuple, bands)) == [(0, 5, 2), (5, 10, 1), (20, 25, 1)]


async def test_each_switching_is_set_against_the_nearest_twilight(db, connect_as):
    def at(day, hour, minute=0):
        return datetime(2024, 6, 1, tzinfo=UTC) + timedelta(day - 1, hours=hour, minutes=minute)

    night, always = await add_aid(db, "night"), await add_aid(db, "always", light="always")
    for day, switched in {
        1: {"light_off": at(1, 2, 50), "light_on": at(1, 23, 30)},
        2: {},
        3: {"light_off": at(3, 3, 20), "light_on": at(3, 0, 5), "multiple_cycles": True},
    }.items():
        await put_day(
            db, night, date(2024, 6, day), dark_end=at(day, 3), dark_start=at(day, 23, 50), **switched
        )
    await put_day(db, always, "2024-06-01", light_off=at(1, 9), light_on=at(1, 10), multiple_cycles=True)
    reader = await connect_as("gbe_reader")
    rows = await reader.fetch(
        "select number, off_late_s, on_late_s, repeated, interval_s from gbe.light_switching order by 1, date"
    )
    assert list(map(tuple, rows)) == [
        ("always", None, None, True, 180),
        ("night", -600, -1200, False, 180),
        ("night", 1200, 900, True, 180),
    ]
