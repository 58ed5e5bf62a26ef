"""When a battery will be flat, going by its daily lows.

docs/explanation/forecasts.md gives the method and its record.
"""

from collections.abc import Sequence
from itertools import combinations, pairwise
from statistics import median
from typing import NamedTuple


class Low(NamedTuple):
    days_ago: int
    volts: float


class BatteryType(NamedTuple):
    # A battery is of this type if its usual daily low lies between these two.
    usual_from: float
    usual_to: float
    flat_volts: float
    # Points of its discharge curve: volts, and the charge that is left in per cent.
    curve: tuple[tuple[float, float], ...]


# Both kinds of battery fall faster near their end, a lithium cell much faster. Above 12.7 V a lead battery holds only
# a surface charge, which it loses quickly and harmlessly.
BATTERY_TYPES = (
    BatteryType(3.3, 4.5, 3.2, ((3.2, 0), (3.4, 5), (3.5, 10), (3.6, 18), (3.8, 54), (4.2, 100))),
    BatteryType(10, 16, 11, ((11, 0), (11.5, 18), (12.7, 100), (14, 120))),
    BatteryType(20, 32, 22, ((22, 0), (23, 18), (25.4, 100), (28, 120))),
)


class Window(NamedTuple):
    days: int
    fewest_lows: int
    # The least share of its pairs of days that must fall, after taking off the share that rise.
    steadiness: float
    # How many days ahead its line is trusted.
    reach_days: int


# The short one sees a collapse, and the long one a slow fall among noisy readings.
WINDOWS = (Window(5, 5, 1, 4), Window(10, 6, 0.6, 14), Window(28, 9, 0.5, 14))


def type_of(usual_volts: float) -> BatteryType | None:
    return next((kind for kind in BATTERY_TYPES if kind.usual_from <= usual_volts <= kind.usual_to), None)


def charge_at(volts: float, flat_volts: float) -> float:
    """What is left above `flat_volts`: by the curve of a type that is flat at about that voltage, or else in volts."""
    for kind in BATTERY_TYPES:
        if 0.92 <= flat_volts / kind.flat_volts <= 1.12:
            return _along(kind.curve, volts) - _along(kind.curve, flat_volts)
    return volts - flat_volts


def _along(curve: tuple[tuple[float, float], ...], volts: float) -> float:
    """Beyond either end, the curve goes straight on."""
    (low, at_low), (high, at_high) = next(
        (part for part in pairwise(curve) if volts <= part[1][0]), curve[-2:]
    )
    return at_low + (at_high - at_low) * (volts - low) / (high - low)


def days_left(lows: Sequence[Low], flat_volts: float, window: Window) -> float | None:
    """The days until a Theil-Sen line through the window's charges reaches nothing. None if they do not fall steadily.

    `lows` are oldest first.
    """
    charges = [(ago, charge_at(volts, flat_volts)) for ago, volts in lows if ago < window.days]
    if len(charges) < window.fewest_lows:
        return None
    falls = [(a - b) / (a_ago - b_ago) for (a_ago, a), (b_ago, b) in combinations(charges, 2)]
    fall = median(falls)
    if fall <= 0 or sum((one > 0) - (one < 0) for one in falls) < window.steadiness * len(falls):
        return None
    # The line is hung on the newest lows, so it follows a fall that speeds up or eases off.
    return max(median(charge - fall * ago for ago, charge in charges[-3:]) / fall, 0)


def is_at_its_lowest(lows: Sequence[Low]) -> bool:
    """Whether the newest days are lower than the week before them, so that a fall has neither stopped nor turned."""
    newest, before = [volts for _, volts in lows[-3:]], sorted(volts for _, volts in lows[-10:-3])
    # The lowest of them may be a wild value.
    return bool(before) and max(median(newest), newest[-1]) < before[len(before) > 3]
