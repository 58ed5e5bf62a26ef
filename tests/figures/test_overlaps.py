"""Faults that overlap count once, against a count of each second."""

import random
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

import pytest

from gbe.accounting.condition import Condition
from gbe.accounting.totals import DayTotals
from tests.figures.days import DAY, HOUR, figures, put_day, refresh
from tests.support.register import add_aid

# Days of a few hundred seconds keep the count quick. They lie on both sides of a new year.
SECONDS_A_DAY = 240
DAYS = [date(2023, 12, 30) + timedelta(n) for n in range(4)]
SECONDS = range(SECONDS_A_DAY * len(DAYS))
COLUMNS = DayTotals.__struct_fields__[7:]


class Second(NamedTuple):
    owed: bool
    light: str = "lit"
    location: str = "in"
    discontinued: bool = False


def by_the_second(seconds, bad_light, bad_location, discontinued_is_down):
    def share_in_order(counted):
        wrong = sum(
            s.discontinued or (s.owed and s.light in bad_light) or s.location in bad_location for s in counted
        )
        return 1 - Fraction(wrong, len(counted))

    counted = [s for s in seconds if discontinued_is_down or not s.discontinued]
    return min(share_in_order(counted), share_in_order([s for s in counted if s.owed]))


async def put_seconds(db, aid, seconds):
    for index, day in enumerate(DAYS):
        totals = DayTotals(day, "night")
        for s, count in Counter(seconds[index * SECONDS_A_DAY : (index + 1) * SECONDS_A_DAY]).items():
            absence = "discontinued" if s.discontinued else None
            totals.add_time(Condition(absence, s.owed, s.light, None, s.location, True), count * 1000)
        await put_day(db, aid, day, **{name: getattr(totals, name) for name in COLUMNS})


def span(chance, longest):
    start = chance.choice(SECONDS)
    return SECONDS[start : start + chance.randrange(1, longest)]


def add_fault(chance, seconds):
    """Some stretch gets worse: from in order to not known or wrong, or from not known to wrong."""
    field, order = chance.choice(
        [("light", ["lit", "unknown", "down"]), ("location", ["in", "unknown", "out"])]
    )
    state = chance.choice(order[1:])
    for at in span(chance, 300):
        seconds[at] = seconds[at]._replace(
            **{field: max(state, getattr(seconds[at], field), key=order.index)}
        )


@pytest.mark.parametrize("rule", ["left-out", "down"])
async def test_the_figures_equal_a_count_of_seconds_and_no_added_fault_raises_them(db, rule):
    chance = random.Random(rule)
    await db.execute("select gbe.change_setting('discontinued-time', $1)", rule)
    query = "select * from gbe.{}_between('2023-12-01', '2024-12-31') where name = $1"
    for name in ("always", "night", "always again", "night again"):
        aid = await add_aid(db, name, floating=True, group=name)
        out = span(chance, 200)
        seconds = [
            Second("always" in name or not 60 <= at % SECONDS_A_DAY < 190, discontinued=at in out)
            for at in SECONDS
        ]
        before = (1, 1)
        for step in range(12):
            add_fault(chance, seconds)
            await put_seconds(db, aid, seconds)
            if step % 4 == 0:
                await refresh(db)
            row = await db.fetchrow(query.format("availability"), name)
            found = row["availability"], row["worst_case"]
            assert found == pytest.approx(
                (
                    by_the_second(seconds, {"down"}, {"out"}, rule == "down"),
                    by_the_second(seconds, {"down", "unknown"}, {"out", "unknown"}, rule == "down"),
                ),
                abs=1e-12,
            )
            assert 0 <= found[1] <= found[0] <= before[0] and found[1] <= before[1]
            assert found[0] <= min(row["light"], row["location"])
            assert row["light_location"] == row["light"] * row["location"]
            if "always" in name:
                counted = [s for s in seconds if rule == "down" or not s.discontinued]
                assert found[0] == sum(
                    s.light != "down" and s.location != "out" and not s.discontinued for s in counted
                ) / len(counted)
            total = await db.fetchrow(query.format("total_availability"), name)
            assert (total["availability"], total["worst_case"]) == pytest.approx(found, abs=1e-5)
            before = found


def buoy_hours(**hours):
    return {"service_ms": DAY, "floating_ms": DAY} | {f"{name}_ms": n * HOUR for name, n in hours.items()}


async def lost_hours(db, number, day="2024-01-01"):
    row = await figures(db, number, "day", day)
    return tuple(round(24 * (1 - row[name]), 9) for name in ("availability", "worst_case"))


async def test_an_overlap_that_is_not_known_is_the_least_that_fits_the_day(db):
    aid = await add_aid(db, "1", floating=True)
    await put_day(db, aid, "2024-01-01", **buoy_hours(light_down=6, off_position=6))
    await put_day(db, aid, "2024-01-02", **buoy_hours(light_unknown=24, location_unknown=24))
    assert await lost_hours(db, "1") == (12, 12)
    assert (await figures(db, "1", "month", "2024-01-01"))["worst_case"] == 0.25


TOGETHER = {"light_down": 6, "off_position": 4, "down_off_position": 4}
SILENT = {"light_unknown": 6, "location_unknown": 6, "unknown_location_unknown": 6}


@pytest.mark.parametrize(
    "measured, corrections, lost",
    [
        (TOGETHER, {}, (6, 6)),
        (TOGETHER, {"light-down": 6}, (4, 4)),
        (TOGETHER, {"off-position": 4}, (6, 6)),
        (TOGETHER, {"light-down": 3, "off-position": 1}, (5, 5)),
        (TOGETHER, {"light-down": -2}, (8, 8)),
        (TOGETHER, {"off-position": -20}, (24, 24)),
        (TOGETHER | {"light_unknown": 3}, {"light-unknown": 3}, (6, 6)),
        (SILENT, {"light-unknown": 6}, (0, 6)),
        (SILENT, {"light-unknown": 6, "light-down": -6, "location-unknown": 6, "off-position": -6}, (6, 6)),
    ],
)
async def test_a_correction_shrinks_the_overlap_by_the_larger_of_the_two(db, measured, corrections, lost):
    await put_day(db, await add_aid(db, "1", floating=True), "2024-01-01", **buoy_hours(**measured))
    for field, hours in corrections.items():
        await db.execute("select gbe.correct('1', '2024-01-01', $1, $2, 'Logbook')", field, hours * HOUR)
    assert await lost_hours(db, "1") == lost


async def test_whatever_is_corrected_the_figures_stay_in_order_and_added_down_time_never_raises_them(db):
    chance = random.Random(5)
    aid = await add_aid(db, "1", floating=True)
    stems = ("light_down", "light_unknown", "off_position", "location_unknown")
    query = "select availability, worst_case from gbe.availability_between('2023-12-30', '2024-01-02')"
    for night in (False, True) * 4:
        seconds = [Second(not night or at % 3 == 0) for at in SECONDS]
        for _ in range(8):
            add_fault(chance, seconds)
        await put_seconds(db, aid, seconds)
        before = await db.fetchrow(query)
        for stem in chance.choices(stems, k=10):
            change_ms = chance.randrange(-60_000, 60_000)
            await db.execute(
                f"update gbe_store.day set {stem}_correction_ms = {stem}_correction_ms + $1", change_ms
            )
            availability, worst_case = after = await db.fetchrow(query)
            assert 0 <= worst_case <= availability <= 1
            if stem in ("light_down", "off_position"):
                assert (availability - before[0]) * change_ms >= 0
            before = after


def at_hour(hour):
    return datetime(2024, 1, 1, tzinfo=UTC) + timedelta(hours=hour)


async def put_stretch(db, aid, state, first, last, function="light"):
    await db.execute(
        """insert into gbe_store.stretch (aton_id, function, state, began, ended, cause)
           values ($1, $2, $3, $4, $5, '')""",
        *(aid, function, state, at_hour(first), at_hour(last)),
    )


@pytest.fixture
async def line(db):
    members = [await add_aid(db, number) for number in "123"]
    await db.execute("select gbe.add_leading_line('L', '{1,2,3}')")
    return members


async def test_a_line_loses_the_hours_in_which_any_member_was_dark_or_not_known(db, line):
    chance = random.Random(2)
    hours = range(24 * 6)
    night = {hour for hour in hours if not 7 <= hour % 24 < 17}
    dark, silent = set(), set()
    for aid in line:
        edges = sorted(chance.sample(hours, 12))
        spans = {"down": set(), "unknown": set()}
        for first, last in zip(edges[::2], edges[1::2], strict=True):
            kind = chance.choice(list(spans))
            spans[kind] |= night & set(range(first, last))
            for hour in night & set(range(first, last)):
                await put_stretch(db, aid, kind, hour, hour + 1)
        for day in range(6):
            down, unknown = (sum(hour // 24 == day for hour in lost) * HOUR for lost in spans.values())
            await put_day(
                db, aid, at_hour(24 * day).date(), service_ms=14 * HOUR, light_down_ms=down, light_unknown_ms=unknown,
                dark_end=at_hour(24 * day + 7), dark_start=at_hour(24 * day + 17),
            )  # fmt: skip
        dark, silent = dark | spans["down"], silent | spans["unknown"]
    for _ in range(2):
        row = await figures(db, "L", "year", "2024-01-01")
        assert (row["failed_ms"], row["failed_or_unknown_ms"]) == (
            len(dark) * HOUR,
            len(dark | silent) * HOUR,
        )
        assert row["availability"] == (len(night) - len(dark)) / len(night) != row["light"]
        await refresh(db)


async def test_a_lines_overlap_follows_corrections_and_time_out_of_service(db, line):
    for aid in line:
        await put_day(db, aid, "2024-01-01", service_ms=DAY, light_down_ms=6 * HOUR * (aid != line[2]))
        out = {"discontinued_ms": 6 * HOUR, "discontinued_service_ms": 6 * HOUR}
        await put_day(db, aid, "2024-01-02", monitored_ms=18 * HOUR, service_ms=18 * HOUR, **out)
        await put_stretch(db, aid, "discontinued", 24, 30)
    assert await lost_hours(db, "L") == (12, 12)
    await put_stretch(db, line[0], "down", 0, 6)
    await put_stretch(db, line[1], "down", 2, 8)
    assert await lost_hours(db, "L") == (8, 8)
    assert (await figures(db, "L", "day", "2024-01-01"))["light"] == 0.75**2
    for hours, lost in ((1, 8), (5, 7), (6, 6)):
        await db.execute("select gbe.correct('1', '2024-01-01', 'light-down', $1, 'Logbook')", hours * HOUR)
        assert await lost_hours(db, "L") == (lost, lost)
    assert await lost_hours(db, "L", "2024-01-02") == (0, 0)
    await db.execute("select gbe.change_setting('discontinued-time', 'down')")
    assert await lost_hours(db, "L", "2024-01-02") == (6, 6)


async def test_a_line_of_daybeacons_loses_the_time_in_which_either_was_destroyed(db):
    for number, first in (("1", 0), ("2", 4)):
        aid = await add_aid(db, number, light="none", logged_since=date(2024, 1, 1))
        lost = dict.fromkeys(("daymark_down_ms", "daymark_only_down_ms", "daymark_only_lost_ms"), 6 * HOUR)
        await put_day(db, aid, "2024-01-01", service_ms=0, logged_ms=DAY, light_mode="none", **lost)
        await put_stretch(db, aid, "down", first, first + 6, "daymark")
    await db.execute("select gbe.add_leading_line('L', '{1,2}')")
    assert [await lost_hours(db, number) for number in "12L"] == [(6, 6), (6, 6), (10, 10)]


async def test_time_off_position_is_spread_evenly_where_its_hours_are_not_stored(db):
    aid = await add_aid(db, "1", floating=True)
    await put_day(
        db, aid, "2024-01-01", service_ms=12 * HOUR, floating_ms=DAY, light_down_ms=HOUR, off_position_ms=6 * HOUR,
        location_unknown_ms=2 * HOUR, off_position_service_ms=None, location_unknown_service_ms=None,
    )  # fmt: skip
    for taken_off, lost in ((0, (4, 5)), (2, (3, 4)), (-4, (6, 7))):
        await db.execute(
            "select gbe.correct('1', '2024-01-01', 'off-position', $1, 'Logbook')", taken_off * HOUR
        )
        assert await lost_hours(db, "1") == (2 * lost[0], 2 * lost[1])


async def test_no_correction_of_the_light_mends_the_daymark(db):
    aid = await add_aid(db, "1", logged_since=date(2024, 1, 1))
    only = dict.fromkeys(("daymark_only_down_ms", "daymark_only_lost_ms"), 2 * HOUR)
    await put_day(db, aid, "2024-01-01", light_down_ms=HOUR, daymark_down_ms=3 * HOUR, **only)
    assert await lost_hours(db, "1") == (3, 3)
    await db.execute("select gbe.correct('1', '2024-01-01', 'light-down', $1, 'Sensor')", HOUR)
    assert await lost_hours(db, "1") == (3, 3)
