"""The rule for a failing battery, on invented series and from `gbe replay` on a real one."""

import csv
import json
from datetime import UTC, date, datetime

import pytest

from gbe.accounting.history import OutOfService
from tests.accounting.story import Story, at
from tests.readings import batteries
from tests.readings.batteries import flat_day, once_a_day, spoilt, warnings
from tests.sources.telemetry.rig import add_fitted_aid, source
from tests.support.needs import shared

DAY = 1440


def hourly(*lows):
    """A day for each low, with the sun's lift by day."""
    return [
        (24 * day + hour, low + 0.05 * low * (9 <= hour < 16))
        for day, low in enumerate(lows)
        for hour in range(24)
    ]


def sinking(start, step, days):
    return [start - step * day for day in range(1, days + 1)]


@pytest.mark.parametrize(
    ("make", "flat_volts"), [(batteries.failing_panel, 11), (batteries.lithium_cell, 3.2)]
)
def test_a_battery_that_runs_down_gets_one_warning_in_time_however_it_is_read(make, flat_volts):
    for seed in range(4):
        series = make(seed)
        for read in (series, once_a_day(series), spoilt(series, seed), spoilt(once_a_day(series), seed)):
            [(began, ended)] = warnings(read)
            assert ended is None
            assert 2 <= flat_day(series, flat_volts) - began <= 65


def test_a_24_volt_battery_is_two_of_12_and_another_needs_its_flat_voltage():
    series = batteries.failing_panel(1)
    assert warnings([(hour, 2 * volts) for hour, volts in series]) == warnings(series) != []
    six = [(hour, volts / 2) for hour, volts in series]
    assert warnings(six[: 24 * int(flat_day(series, 11))]) == []
    [(began, _)] = warnings(six, flat_volts=5.5)
    assert 60 < began < flat_day(series, 11)


@pytest.mark.parametrize(
    "lows",
    [
        pytest.param([13.4] * 12 + sinking(13.4, 0.2, 4) + [12.6] * 20, id="the surface charge goes"),
        pytest.param([12.7] * 12 + [12.0] * 30, id="a step to a heavier load"),
        pytest.param([12.6] * 12 + [12.4, 12.2, 12.1] + [12.6] * 9, id="three dark days"),
        pytest.param([12.6] * 12 + [0] * 20, id="the sensor fails"),
        pytest.param([12.6] * 12 + [9] + [12.6] * 3 + [9] + [12.6] * 9, id="two wild days"),
        pytest.param(sinking(12.7, 0.01, 110), id="a slow winter"),
    ],
)
def test_what_is_no_failure(lows):
    assert warnings(hourly(*lows)) == warnings(once_a_day(hourly(*lows))) == []


def test_a_battery_that_has_run_down_is_not_taken_for_a_smaller_one():
    [(_, ended)] = warnings(hourly(*[25.2] * 12, *sinking(25.2, 0.7, 17), *[13] * 15))
    assert ended is None
    [(began, ended)] = warnings(hourly(*[25.2] * 12, *[12.6] * 30))
    assert ended - began < 5


def test_one_winter_teaches_the_next_but_a_deeper_fall_is_still_told():
    winter = [12.6] * 30 + sinking(12.6, 0.08, 11) + sinking(11.72, -0.08, 11)
    assert len(warnings(hourly(*winter * 3))) == 1
    last = hourly(*winter, *[12.6] * 30, *sinking(12.6, 0.08, 25))
    assert flat_day(last, 11) - warnings(last)[1][0] >= 5


def test_the_warning_outlasts_a_sunny_day_and_a_gap_and_ends_on_recovery():
    lows = [12.6] * 12 + sinking(12.6, 0.1, 10) + [12.5, 12.5, 11.6, 11.4, 11.2, 10.9, 10.5] + [0] * 40
    [(began, ended)] = warnings(hourly(*lows, *[12.6] * 10))
    assert began < 20
    assert 3 < ended - len(lows) < 6
    # One that has settled is no longer failing.
    [(_, ended)] = warnings(hourly(*[12.6] * 12, *sinking(12.6, 0.1, 8), *[11.8] * 60))
    assert 34 < ended < 60


def test_readings_each_minute_with_wild_ones_among_them_give_the_same_day():
    series = hourly(*[12.6] * 12, *sinking(12.6, 0.1, 12))
    minutes = [(hour + m / 60, volts) for hour, volts in series for m in range(60)]
    wild = [(hour, (0, 9.5, 655)[n % 3] if n % 47 == 0 else volts) for n, (hour, volts) in enumerate(minutes)]
    assert warnings(wild) == [[pytest.approx(warnings(series)[0][0], abs=0.01), None]]


def sinks(story, days):
    for minute in range(0, days * DAY, 180):
        story.says(minute, volts=12.6 - 0.1 * max(minute // DAY - 10, 0))
    return story


def test_the_ledger_gives_the_day_changes_no_figure_and_stays_small():
    story, plain = sinks(Story(floating=False), 20), Story(floating=False).says(range(0, 20 * DAY, 180))
    [episode] = [e for e in story.ledger.project(at(20 * DAY)).episodes if e.kind == "battery_failing"]
    assert date(2026, 5, 26) <= episode.flat_on <= date(2026, 5, 31)  # it would reach 11 V on the 30th
    assert episode.detail.endswith(f"expected to be flat (11 V) on {episode.flat_on}")
    assert story.ledger.project(at(20 * DAY)).days == plain.ledger.project(at(20 * DAY)).days

    well = Story().says(range(0, 40 * DAY, 90), "IN", 5, volts=12.6)
    assert 100 < len(well.ledger.state.forecasts) < 250


def test_time_out_of_service_ends_the_warning_for_good():
    story = sinks(
        Story(floating=False, absences=(OutOfService("discontinued", at(20 * DAY), at(21 * DAY)),)), 20
    )
    story.says(range(21 * DAY, 23 * DAY, 180), volts=12.6)
    [(_, _, ended)] = story.episodes(23 * DAY, "battery_failing")
    assert ended == 20 * DAY


@pytest.mark.parametrize("until", ["2017-07-01", pytest.param("2020", marks=pytest.mark.long)])
@pytest.mark.long
async def test_a_real_stations_battery_is_warned_of_once_and_over_a_week_ahead(gbe, db, until):
    await add_fitted_aid(db, "1", "s:a", light="none", interval_s=3600)
    with shared("data/battery/portal-2016-2019.csv").open() as file:
        payloads = [json.dumps(row | {"device": "a"}) for row in csv.DictReader(file) if row["time"] < until]
    gbe.configure(source("json"))
    # In two parts, so that the second goes on from a stored ledger in the middle of the fall.
    cut = next(place for place, payload in enumerate(payloads) if "2017-04-09" in payload)
    gbe("replay", gbe.write("first.json", "\n".join(payloads[:cut])), "--source", "s")
    [early] = await db.fetch("select * from gbe.battery_forecasts")
    assert early["active"]
    assert early["began"] < datetime(2017, 4, 8, tzinfo=UTC)
    assert abs(early["expected_flat"] - date(2017, 4, 18)).days <= 3

    gbe("replay", gbe.write("rest.json", "\n".join(payloads[cut:])), "--source", "s")
    [late] = await db.fetch("select * from gbe.battery_forecasts")
    assert (late["alarm_id"], late["began"]) == (early["alarm_id"], early["began"])
    assert date(2017, 6, 1) < late["ended"].date() < date(2017, 6, 10)
    assert (await db.fetchval("select detail from gbe.alarms where id = $1", late["alarm_id"])).endswith(
        "on 2017-04-18"
    )
