"""Invented buoys, each a list of (hours from the start, metres east, metres north of the assigned position).

A buoy lies downstream of the sum of tide and wind, as far as its chain lets it. Its fixes have noise and strays.
"""

import math
import random

from gbe.accounting.calendar import HOUR_MS
from gbe.accounting.mooring import Mooring

RING_M = 80
METRES_PER_DEGREE = 110_574


def swinging(seed, days, sinker_on=lambda day: (0, 0), chain_on=lambda day: 1, every_h=1):
    """Some have no tide. The sinker lies some metres from the assigned position, and the wind has spells of days."""
    rng = random.Random(seed)
    scope_m, tide, axis = rng.uniform(12, 30), rng.choice((0, 0.7, 1.5)), rng.uniform(0, math.pi)
    laid, prevailing = (complex(rng.gauss(0, size), rng.gauss(0, size)) for size in (4, 0.4))
    wind, fixes = 0j, []
    for hour in range(24 * days):
        wind = 0.985 * wind + complex(rng.gauss(0, 0.12), rng.gauss(0, 0.12))
        phase, springs = 2 * math.pi * hour / 12.42, 1 + 0.35 * math.sin(2 * math.pi * hour / 354 + seed)
        stream = complex(math.cos(phase), 0.2 * math.sin(phase)) * complex(math.cos(axis), math.sin(axis))
        pull = tide * springs * stream + wind + prevailing
        place = laid + complex(*sinker_on(hour / 24))
        place += scope_m * chain_on(hour / 24) * math.tanh(1.5 * abs(pull)) * pull / abs(pull)
        error_m = 40 if rng.random() < 0.01 else 2.5
        fixes.append((hour, place.real + rng.gauss(0, error_m), place.imag + rng.gauss(0, error_m)))
    return fixes[::every_h]


def dragged(seed, metres_a_day, as_far_as_m=1000):
    """From day 30, on any bearing."""

    def sinker_on(day):
        metres = min(max(day - 30, 0) * metres_a_day, as_far_as_m)
        return metres * math.sin(seed), metres * math.cos(seed)

    return swinging(seed, 120, sinker_on)


def warnings(fixes):
    """Each as [first day, last day or None, first detail]."""
    mooring, spans, due = Mooring(0, 0), [], 0
    for hour, east, north in fixes:
        if hour * HOUR_MS >= due:
            due = mooring.take(north / METRES_PER_DEGREE, east / 111_320, hour * HOUR_MS, RING_M)
            is_open = bool(spans) and spans[-1][1] is None
            if mooring.warning is not None and not is_open:
                spans.append([hour / 24, None, mooring.warning])
            elif is_open and mooring.warning is None:
                spans[-1][1] = hour / 24
    return spans
