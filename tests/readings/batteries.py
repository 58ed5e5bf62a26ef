"""Invented batteries, each a list of (hours from the start, volts), and the baseline that the rule must beat.

They are small physical models: a charge that the load takes and the sun gives back, read through a discharge curve.
"""

import math
import random
from datetime import UTC, datetime
from itertools import combinations
from statistics import median

from numpy import interp

from gbe.accounting.battery import Battery
from gbe.accounting.calendar import HOUR_MS, Calendar
from gbe.accounting.profile import Profile

START = int(datetime(2021, 7, 1, tzinfo=UTC).timestamp()) * 1000
# Charge from 0 to 1, and volts. They are not the rule's own curves.
LEAD = (0, 0.04, 0.1, 0.3, 0.5, 0.8, 1), (9.5, 11, 11.4, 11.85, 12.15, 12.55, 12.8)
COBALT = (0, 0.02, 0.05, 0.1, 0.2, 0.5, 0.8, 1), (2.8, 3.2, 3.45, 3.66, 3.73, 3.82, 3.98, 4.18)
NICKEL = (0, 0.04, 0.1, 0.2, 0.5, 0.8, 1), (2.7, 3.2, 3.35, 3.48, 3.7, 3.98, 4.15)


def solar(seed, days, sun_on, autonomy_days=25, curve=LEAD):
    """`sun_on(day)` is what the panel gives in average weather, as a multiple of the load."""
    rng, charge, weather, cold, series = random.Random(seed), 1.0, 0.0, 0.0, []
    size = curve[1][-1] / 12.8
    for day in range(days):
        weather, cold = 0.7 * weather + rng.gauss(0, 0.55), 0.7 * cold + rng.gauss(0, 0.025)
        sun = sun_on(day) * math.exp(weather - 0.3)
        for hour in range(24):
            current = sun * math.pi * max(0, math.sin((hour - 6) / 12 * math.pi)) - 1
            charge = min(1, max(0, charge + current / 24 / autonomy_days))
            lift = min(0.15 * current, 1.2) + cold + rng.gauss(0, 0.01)
            series.append((24 * day + hour, float(interp(charge, *curve)) + (lift + 0.1) * size))
    return series


def failing_panel(seed):
    """A lead battery whose panel gives little or nothing from day 60."""
    rng = random.Random(seed)
    left, autonomy_days = rng.uniform(0, 0.4), rng.uniform(15, 45)
    return solar(seed, 170, lambda day: 3 if day < 60 else left, autonomy_days)


def lithium_cell(seed):
    """It is never charged, and lasts one to six months."""
    rng = random.Random(seed)
    life_days = rng.uniform(30, 180)
    return solar(seed, int(life_days) + 5, lambda _: 0, life_days, rng.choice((COBALT, NICKEL)))


def winters(seed):
    """Three years of a lead battery that sinks to between 11.2 and 11.9 V in its worst winter, and lives."""
    while True:
        series = solar(seed, 1095, lambda day: 3.3 + 2.5 * math.cos(2 * math.pi * (day + 10) / 365), 40)
        if 11.2 < min(volts for _, volts in series) < 11.9:
            return series
        seed += 1000


def once_a_day(series, hour=5):
    return series[hour::24]


def spoilt(series, seed):
    """With gaps of up to four days, and 3% of wild values."""
    rng, kept, silent_until = random.Random(seed), [], -1
    for hour, volts in series:
        if hour % 24 == 5 and rng.random() < 0.04:
            silent_until = hour + rng.uniform(6, 96)
        if hour > silent_until:
            wild = rng.choice((0, -9999, 65.535, volts / 2, volts * rng.uniform(0.7, 1.3)))
            kept.append((hour, wild if rng.random() < 0.03 else volts))
    return kept


def flat_day(series, flat_volts):
    return next(hour / 24 for hour, volts in series if volts < flat_volts)


def warnings(series, flat_volts=None):
    """Each as [first day, last day or None]."""
    profile = Profile(0, 59, 0, False, "night", ((0,),), False, 0, 50, flat_volts=flat_volts)
    battery, calendar, said, due = Battery(), Calendar(UTC), [], 0
    for hour, volts in series:
        if (moment := START + round(hour * HOUR_MS)) >= due:
            due = battery.take(volts, moment, profile, calendar)
            said.append((hour / 24, battery.warning is not None))
    return _spans(said)


def baseline_warnings(series, flat_volts):
    """A Theil-Sen line through ten days of daily lows, which reaches flat within 14 days on two days running."""
    lows, said, before = {}, [], False
    for hour, volts in series:
        lows[hour // 24] = min(volts, lows.get(hour // 24, volts))
    for today in lows:
        points = [(day - today, lows[day]) for day in range(today - 9, today + 1) if day in lows]
        if len(points) >= 5:
            slope = median((b - a) / (j - i) for (i, a), (j, b) in combinations(points, 2))
            reaches = median(volts - slope * day for day, volts in points) + 14 * min(slope, 0) <= flat_volts
            said.append((today + 1, reaches and before))
            before = reaches
    return _spans(said)


def _spans(said):
    spans = []
    for day, warns in said:
        is_open = bool(spans) and spans[-1][1] is None
        if warns and not is_open:
            spans.append([day, None])
        elif is_open and not warns:
            spans[-1][1] = day
    return spans
