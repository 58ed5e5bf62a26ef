"""Watching a mooring: where a buoy usually swings, and the warning that it no longer does.

Tide and wind move a buoy about within the circle that its chain allows, so only fixes beyond that circle count,
and only when they come day after day. docs/explanation/forecasts.md gives the method and what it was tried on.
"""

import math
import struct
from statistics import median

from msgspec import Struct

from gbe.accounting.calendar import DAY_MS, HOUR_MS
from gbe.accounting.geodesy import course
from gbe.accounting.profile import Profile

# About eight to a tide.
_SAMPLE_EVERY_MS = 3 * HOUR_MS // 2
LEARNING_DAYS = 10
# Longer than a gale or a spring tide lasts. As many days back within the circle end the warning.
DAYS_IN_A_ROW = 8
# How far beyond the circle counts: at least so many metres, and such a share of the swing and of the guard ring.
_MARGIN_M, _MARGIN_OF_SWING, _MARGIN_OF_RING = 5, 0.25, 0.1
_BEARINGS = tuple((math.sin(math.radians(deg)), math.cos(math.radians(deg))) for deg in range(0, 360, 45))

# Metres east and north of the assigned position.
Place = tuple[float, float]


class Swing(Struct, frozen=True, array_like=True, gc=False):
    """Where the fixes of one or more days lay. Stored by position: add fields only at the end."""

    # In whole metres from the assigned position: how far they reached on each of eight bearings, and on any.
    extents: tuple[int, ...]
    furthest_m: int

    @property
    def centre(self) -> Place:
        north, _, east, _, south, _, west, _ = self.extents
        return (east - west) / 2, (north - south) / 2

    @property
    def radius_m(self) -> float:
        return max(self.extents[side] + self.extents[side + 4] for side in range(4)) / 2

    def joined_to(self, other: "Swing | None") -> "Swing":
        if other is None:
            return self
        return Swing(tuple(map(max, self.extents, other.extents)), max(self.furthest_m, other.furthest_m))


class Mooring(Struct, array_like=True, omit_defaults=True, gc=False):
    """Stored with each ledger, by position: add fields only at the end, with a default."""

    # The assigned position that all else is measured from.
    latitude: float
    longitude: float
    # The UTC day that is being sampled, and its places as pairs of 16-bit floats.
    day: int = 0
    samples: bytes = b""
    usual: Swing | None = None
    learnt_days: int = 0
    # The warning's detail while it lasts, and for how many days in a row the buoy has been back within its circle.
    warning: str | None = None
    days_back: int = 0
    # The latest days beyond the circle. They are described together, since one day's wind shows only one side.
    unusual: Swing | None = None
    unusual_days: int = 0

    def is_at(self, profile: Profile) -> bool:
        return profile.floating and self.latitude == profile.latitude and self.longitude == profile.longitude

    def take(self, latitude: float, longitude: float, moment: int, ring_m: float) -> int:
        """Takes a believed fix, and returns when the next is due. A day is judged when the next one begins."""
        if (day := moment // DAY_MS) != self.day:
            places: list[Place] = list(struct.iter_unpack("<2e", self.samples))
            if self.usual is None or self.learnt_days < LEARNING_DAYS:
                self._learn([place for place in places if math.hypot(*place) <= ring_m])
            elif places:
                self._judge(places, self.usual, ring_m)
            self.day, self.samples = day, b""
        away_m, bearing = course(self.latitude, self.longitude, latitude, longitude)
        away_m, bearing = min(away_m, 60_000), math.radians(bearing)
        self.samples += struct.pack("<2e", away_m * math.sin(bearing), away_m * math.cos(bearing))
        return (moment // _SAMPLE_EVERY_MS + 1) * _SAMPLE_EVERY_MS

    def _learn(self, places: list[Place]) -> None:
        if places:
            self.usual, self.learnt_days = _swing_of(places).joined_to(self.usual), self.learnt_days + 1

    def _judge(self, places: list[Place], usual: Swing, ring_m: float) -> None:
        centre, radius_m = usual.centre, usual.radius_m
        margin_m = max(_MARGIN_M, _MARGIN_OF_SWING * radius_m, _MARGIN_OF_RING * ring_m)
        # A buoy that has only been seen on one side of its sinker may swing as far on the others.
        beyond_m = _almost_greatest(
            [
                min(math.dist(place, centre) - radius_m, math.hypot(*place) - usual.furthest_m)
                for place in places
            ]
        )
        if self.warning is not None:
            self.days_back = self.days_back + 1 if beyond_m < margin_m / 2 else 0
            if self.days_back >= DAYS_IN_A_ROW:
                self.warning, self.days_back = None, 0
        # One that has left its guard ring is off position, which has an alarm of its own.
        if beyond_m > margin_m and median(math.hypot(*place) for place in places) <= ring_m:
            self.unusual, self.unusual_days = _swing_of(places).joined_to(self.unusual), self.unusual_days + 1
            if self.unusual_days >= DAYS_IN_A_ROW:
                self.warning = _describe(self.unusual, usual, ring_m)
                self.unusual, self.unusual_days = None, 0
        elif self.warning is None:
            self.unusual, self.unusual_days = None, 0


def _swing_of(places: list[Place]) -> Swing:
    extents = (_almost_greatest([x * east + y * north for x, y in places]) for east, north in _BEARINGS)
    return Swing(
        tuple(map(round, extents)), round(_almost_greatest([math.hypot(*place) for place in places]))
    )


def _almost_greatest(values: list[float]) -> float:
    """Leaves out one in eight, since a believed fix can still be a stray one."""
    return sorted(values)[-1 - len(values) // 8]


def _describe(swing: Swing, usual: Swing, ring_m: float) -> str:
    east, north = swing.centre[0] - usual.centre[0], swing.centre[1] - usual.centre[1]
    moved_m, bearing = math.hypot(east, north), round(math.degrees(math.atan2(east, north))) % 360
    if moved_m >= swing.radius_m - usual.radius_m:
        change = f"its usual place has moved {moved_m:.0f} m at {bearing:03}°"
    else:
        change = f"its swing has widened from {2 * usual.radius_m:.0f} m to {2 * swing.radius_m:.0f} m across"
    return f"{change}; it reaches {swing.furthest_m} m out, and its guard ring's radius is {ring_m:.0f} m"
