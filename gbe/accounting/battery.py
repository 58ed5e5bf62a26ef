"""Watching a battery: its voltage hour by hour, its daily lows, and the warning that it is failing.

Every ledger holds this, so it is kept small, and most reports cost one comparison.
"""

import math
import struct
from datetime import date
from statistics import median

from msgspec import Struct

from gbe.accounting.battery_trend import WINDOWS, Low, days_left, is_at_its_lowest, type_of
from gbe.accounting.calendar import DAY_MS, HOUR_MS, Calendar
from gbe.accounting.profile import Profile

# A sensor that has failed says 0, or the largest number that it has.
_POSSIBLE_VOLTS = 0.5, 2000
_KEPT_DAYS = max(window.days for window in WINDOWS)
_DAYS_IN_A_ROW = 2
# At a voltage that the battery has come back from, only a near forecast is believed. Each row gives how many margins
# below that voltage it reaches, and the days.
_FAMILIAR = (0.25, 4), (1.5, 7)
_REMEMBERED_DAYS = 400
# A change of this share of the flat voltage is more than noise: 0.22 V of 11.
_MARGIN = 0.02
# A warning ends after so many days on which no line reached flat within so many.
_STEADY_DAYS, _STEADY_REACH_DAYS = 14, 60


class BatteryWarning(Struct, frozen=True, array_like=True, gc=False):
    """Stored by position: add fields only at the end, with a default."""

    detail: str
    # None while it is not falling.
    flat_on: date | None
    # Lows at or above this are a recovery.
    well_volts: float
    is_flat: bool = False
    steady_days: int = 0
    # The day that was last given, which the detail still names when the fall has stopped.
    last_flat_on: date | None = None

    def a_day_later(
        self, lows: list[Low], flat_volts: float, left: float | None, low_at: int, calendar: Calendar
    ) -> "BatteryWarning | None":
        """None once the battery has recovered or settled. `left` is in days from `low_at`, if it is falling."""
        level = _level_of(lows)
        is_steady = left is None and level > flat_volts * (1 + _MARGIN)
        steady_days = self.steady_days + 1 if is_steady else 0
        if steady_days >= _STEADY_DAYS or sum(volts >= self.well_volts for _, volts in lows[-5:]) >= 4:
            return None
        is_flat = level <= flat_volts or (self.is_flat and level <= flat_volts * (1 + _MARGIN))
        if is_flat:
            first_ago = next((ago for ago, volts in lows[-4:] if volts <= flat_volts), 0)
            flat_on = self.flat_on if self.is_flat else calendar.day_at(low_at - first_ago * DAY_MS).date
            outlook = f"it has been flat ({flat_volts:g} V) since {flat_on}"
        elif left is None:
            flat_on, outlook = None, "it has stopped falling"
            if self.last_flat_on is not None:
                outlook += f"; its last forecast was flat ({flat_volts:g} V) on {self.last_flat_on}"
        else:
            flat_on = calendar.day_at(low_at + round(left * DAY_MS)).date
            outlook = f"it is expected to be flat ({flat_volts:g} V) on {flat_on}"
        detail = f"the battery's daily low is {level:.2f} V, and {outlook}"
        return BatteryWarning(
            detail, flat_on, self.well_volts, is_flat, steady_days, flat_on or self.last_flat_on
        )


class Sag(Struct, frozen=True, array_like=True, gc=False):
    """The lowest that the battery has been of late. Stored by position: add fields only at the end."""

    volts: float
    day: int


class Battery(Struct, array_like=True, omit_defaults=True, gc=False):
    """Stored with each ledger, by position: add fields only at the end, with a default."""

    # Of the latest sample, in hours since 1970.
    hour: int = 0
    # The day that is being sampled. It runs from noon to noon, so that it holds one whole night.
    day: int = 0
    # Both as 16-bit floats, oldest first. `lows` has one for each day before `day`, with NaN for a gap.
    samples: bytes = b""
    lows: bytes = b""
    flat_volts: float | None = None
    # On how many days in a row it has been found failing.
    failing_days: int = 0
    # The bottom of the present sag, and of the deepest that it has come back from.
    sag: Sag | None = None
    survived: Sag | None = None
    warning: BatteryWarning | None = None

    def take(self, volts: float, moment: int, profile: Profile, calendar: Calendar) -> int:
        """Takes a reading, and returns when the next is due. A day is judged when the next one begins."""
        if not _POSSIBLE_VOLTS[0] < volts < _POSSIBLE_VOLTS[1]:
            return moment + HOUR_MS // 6
        day = (moment + round(profile.longitude / 360 * DAY_MS) - DAY_MS // 2) // DAY_MS
        is_rare = bool(self.lows) and moment // HOUR_MS - self.hour > 18
        self.hour = moment // HOUR_MS
        if day > self.day:
            is_rare = is_rare and len(self.samples) <= 2
            if self.samples:
                self._end_day(moment, profile, calendar)
            if self.lows:
                self.lows = (self.lows + _packed(math.nan) * min(day - self.day, _KEPT_DAYS))[
                    -2 * _KEPT_DAYS :
                ]
            self.day = day
        if day == self.day:
            self.samples += _packed(volts)
            # An aid that gives one reading a day has given it, and waiting would delay the warning by a day.
            if is_rare and len(self.samples) == 2:
                self._end_day(moment, profile, calendar)
        return (self.hour + 1) * HOUR_MS

    def _end_day(self, moment: int, profile: Profile, calendar: Calendar) -> None:
        self.lows = (self.lows + _packed(_low_of(_unpacked(self.samples))))[-2 * _KEPT_DAYS :]
        self.samples, self.day = b"", self.day + 1
        kept = _unpacked(self.lows)
        lows = [Low(len(kept) - 1 - place, v) for place, v in enumerate(kept) if not math.isnan(v)]
        if (flat_volts := self._flat_volts(lows, profile)) != self.flat_volts:
            self.flat_volts, self.failing_days = flat_volts, 0
            self.sag = self.survived = self.warning = None
        if flat_volts is not None and lows[-1].volts < 2 * flat_volts:
            lows = [low for low in lows if low.volts < 2 * flat_volts]
            if len(lows) >= 3:
                noon = self.day * DAY_MS + DAY_MS // 2 - round(profile.longitude / 360 * DAY_MS)
                self._judge(lows, flat_volts, min(noon - DAY_MS // 4, moment), calendar)

    def _flat_volts(self, lows: list[Low], profile: Profile) -> float | None:
        """The register's, or else that of its type. A battery that has run down is not of a smaller type."""
        if profile.flat_volts is not None:
            return profile.flat_volts
        kind = type_of(median(volts for _, volts in lows[-9:])) if len(lows) >= 3 else None
        has_run_down = self.warning is not None and any(type_of(volts) is None for _, volts in lows)
        if kind is None or (has_run_down and self.flat_volts and kind.flat_volts < self.flat_volts):
            return self.flat_volts
        return kind.flat_volts

    def _judge(self, lows: list[Low], flat_volts: float, low_at: int, calendar: Calendar) -> None:
        """`low_at` is about when the newest low was."""
        level = _level_of(lows)
        self._note_sag(level, flat_volts)
        highest = max(volts for _, volts in lows)
        # Most batteries have fallen so little that no line could come near flat, so none is worked out.
        if self.warning is None and level - flat_volts > 6 * (highest - level):
            self.failing_days = 0
            return
        lines = [(window, days_left(lows, flat_volts, window)) for window in WINDOWS]
        forecasts = [(left, window.reach_days) for window, left in lines if left is not None]
        if self.warning is None:
            self.failing_days = (
                self.failing_days + 1 if self._is_failing(lows, level, flat_volts, forecasts) else 0
            )
            if self.failing_days < _DAYS_IN_A_ROW:
                return
            before = sorted(volts for _, volts in lows)[-1 - len(lows) // 5]
            well_volts = max((level + before) / 2, max(level, flat_volts) + _MARGIN * flat_volts)
            self.warning = BatteryWarning("", None, well_volts)
        left = min((left for left, _ in forecasts if left <= _STEADY_REACH_DAYS), default=None)
        self.warning = self.warning.a_day_later(lows, flat_volts, left, low_at, calendar)
        if self.warning is None:
            # The fall that is over says nothing of the next.
            self.lows, self.failing_days = self.lows[-2 * 4 :], 0

    def _is_failing(
        self, lows: list[Low], level: float, flat_volts: float, forecasts: list[tuple[float, int]]
    ) -> bool:
        if level <= flat_volts:
            return lows[-1].volts <= flat_volts
        furthest_days = math.inf
        if self.survived is not None:
            under = (self.survived.volts - level) / (_MARGIN * flat_volts)
            furthest_days = next((days for margins, days in _FAMILIAR if under <= margins), math.inf)
        return is_at_its_lowest(lows) and any(left <= min(reach, furthest_days) for left, reach in forecasts)

    def _note_sag(self, level: float, flat_volts: float) -> None:
        """Remembers how low it has been and lived, for over a year, so that one winter teaches the next."""
        if self.survived is not None and self.day - self.survived.day > _REMEMBERED_DAYS:
            self.survived = None
        if self.sag is None or level < self.sag.volts:
            self.sag = Sag(level, self.day)
        elif level > self.sag.volts + _MARGIN * flat_volts:
            is_deepest = (
                self.survived is None or self.sag.volts < self.survived.volts + _MARGIN * flat_volts / 2
            )
            # The sun brings a battery back by degrees. A leap means that someone has charged or replaced it.
            is_leap = level > self.sag.volts + 3 * _MARGIN * flat_volts
            if self.sag.volts <= flat_volts:
                self.survived = None
            elif is_deepest and not is_leap:
                self.survived = self.sag
            self.sag = Sag(level, self.day)


def _level_of(lows: list[Low]) -> float:
    """The daily low as it stands, which one wild day does not move."""
    return median(volts for _, volts in lows[-3:])


def _low_of(samples: tuple[float, ...]) -> float:
    """The lowest of a day's samples but one or two, where there are enough to spare those for wild values."""
    middle = median(samples)
    likely = sorted(volts for volts in samples if volts > 0.7 * middle)
    return likely[(len(likely) >= 4) + (len(likely) >= 12)]


def _packed(volts: float) -> bytes:
    return struct.pack("<e", volts)


def _unpacked(packed: bytes) -> tuple[float, ...]:
    return struct.unpack(f"<{len(packed) // 2}e", packed)
