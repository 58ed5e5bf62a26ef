"""Timelines and twilight that were worked out elsewhere."""

import csv
import random
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from astral import Observer
from astral.sun import elevation

from gbe.accounting.calendar import Calendar
from gbe.accounting.profile import Profile, timeout_ms
from gbe.accounting.quiet_days import QuietDays
from gbe.accounting.twilight import darkness

CASES = Path(__file__).with_name("cases")
TWILIGHT_ALLOWANCE_MS = 20_000
DEPENDS_ON_TWILIGHT = ("servicedur", "lighterrdur", "lightnkdur", "heelerrdur", "heelnkdur")


def rows(name):
    with (CASES / name).open(newline="") as file:
        return list(csv.DictReader(file))


def dark_ms(latitude, longitude, day):
    dark, changes = darkness(latitude, longitude, day.start, day.end)
    edges = [day.start, *changes, day.end]
    return sum(edges[n + 1] - edges[n] for n in range(len(edges) - 1) if dark != bool(n % 2))


def test_the_worked_timelines_give_their_day_summaries(gbe):
    gbe.configure('time_zone = "Europe/Tallinn"')
    gbe("register", "import", CASES / "register.csv")
    gbe("replay", CASES / "capture.nmea", "--until", "2026-03-29T21:00:00Z")
    found = gbe.rows("sql", "select * from gbe.day_sum order by number, date")
    expected = rows("day_sum.csv")
    by_night = {aid["number"] for aid in rows("register.csv") if aid["light"] == "night"}
    assert [(day["number"], day["date"]) for day in found] == [(d["number"], d["date"]) for d in expected]
    for ours, theirs in zip(found, expected, strict=True):
        for column in theirs.keys() - {"number", "date"}:
            loose = ours["number"] in by_night and column in DEPENDS_ON_TWILIGHT and theirs[column] != "0"
            allowed = pytest.approx(int(theirs[column]), abs=TWILIGHT_ALLOWANCE_MS * loose, rel=0)
            assert ours[column] == allowed, (ours["number"], ours["date"], column)


def test_night_service_agrees_with_the_jpl_ephemeris():
    for row in rows("twilight.csv"):
        day = Calendar(ZoneInfo(row["time_zone"])).day(date.fromisoformat(row["date"]))
        found = dark_ms(float(row["latitude"]), float(row["longitude"]), day)
        assert found == pytest.approx(int(row["dark_s"]) * 1000, abs=TWILIGHT_ALLOWANCE_MS), row


def test_dark_means_four_degrees_down_anywhere_on_any_day():
    rng, calendar = random.Random(1), Calendar(UTC)
    for _ in range(300):
        place = rng.uniform(-88, 88), rng.uniform(-180, 180)
        day = calendar.day(date(2026, 1, 1) + timedelta(days=rng.randrange(365)))
        dark_at_start, changes = darkness(*place, day.start, day.end)

        def height(moment, place=place):
            return elevation(Observer(*place), datetime.fromtimestamp(moment / 1000, UTC), False)

        assert [height(change) for change in changes] == pytest.approx([-4] * len(changes), abs=0.01)
        for moment in range(day.start, day.end, 3_600_000):
            dark = dark_at_start != bool(sum(change <= moment for change in changes) % 2)
            assert dark == (height(moment) <= -4) or abs(height(moment) + 4) < 0.01, (place, moment)


@pytest.mark.parametrize(
    ("interval_s", "timeout_s"), [(180, 630), (300, 1050), (1950, 3225), (3600, 5400), (7200, 10_800)]
)
def test_the_timeout(interval_s, timeout_s):
    assert timeout_ms(interval_s) == timeout_s * 1000


def test_a_run_of_days_has_the_very_same_twilight_as_each_day_alone():
    rng = random.Random(2)
    for zone in ("UTC", "Europe/Tallinn", "America/Santiago", "Pacific/Kiritimati") * 5:
        calendar, first = Calendar(ZoneInfo(zone)), date(2025, 1, 1) + timedelta(rng.randrange(365))
        place = (
            rng.choice([-1, 1]) * rng.choice([rng.uniform(0, 62), rng.uniform(62, 89)]),
            rng.uniform(-180, 180),
        )
        profile = Profile(0, *place, False, "night", (), False, 1, 50)
        days = [calendar.day(first + timedelta(n)) for n in range(370)]
        expected = [
            (day.end - day.start, dark_ms(*place, day), *(at or 0 for at in profile.dawn_and_dusk(day)))
            for day in days
        ]
        assert list(zip(*QuietDays(first, 370, profile).columns(calendar), strict=True)) == expected, place
