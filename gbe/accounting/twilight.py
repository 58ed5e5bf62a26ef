"""When the sun's centre is 4° or more below the horizon, without refraction.

astral's dusk() and dawn() add refraction and fail above 63° N, and its elevation() is too slow to search
for a large fleet. So this takes only the sun's place in the sky from astral, once for each hour, and
solves for the crossings between each solar midnight and noon.
"""

from functools import lru_cache
from math import acos, asin, cos, degrees, pi, radians, sin

from astral.julian import julianday_to_juliancentury
from astral.sun import eq_of_time, sun_declination

SINE_OF_LIMIT = sin(radians(-4))
_UNIX_EPOCH_JULIAN_DAY = 2440587.5
HALF_DAY_S = 43_200
# Four years. The faults of an imported log lie anywhere in its years, and each aid asks for other hours.
_HOURS_KEPT = 4 * 366 * 24


@lru_cache(maxsize=_HOURS_KEPT)
def sun_at_hour(hour: int) -> tuple[float, float]:
    century = julianday_to_juliancentury(_UNIX_EPOCH_JULIAN_DAY + hour / 24)
    return radians(sun_declination(century)), eq_of_time(century) * 60


@lru_cache(maxsize=_HOURS_KEPT)
def _sun_through_hour(hour: float) -> tuple[float, float, float, float]:
    """Each of the two at its start, and how much it changes."""
    (declination, equation), following = sun_at_hour(int(hour)), sun_at_hour(int(hour) + 1)
    return declination, following[0] - declination, equation, following[1] - equation


def _sun(second: float) -> tuple[float, float]:
    """The declination in radians, and the equation of time in seconds."""
    hour, part = divmod(second / 3600, 1)
    declination, climb, equation, gain = _sun_through_hour(hour)
    return declination + climb * part, equation + gain * part


def sun_height_deg(latitude: float, longitude: float, moment: int) -> float:
    declination, equation_s = _sun(moment / 1000)
    from_midnight = (moment / 1000 + longitude * 240 + equation_s) / HALF_DAY_S * pi
    north = radians(latitude)
    sine = sin(north) * sin(declination) - cos(north) * cos(declination) * cos(from_midnight)
    return degrees(asin(max(-1.0, min(1.0, sine))))


@lru_cache(maxsize=4096)
def darkness(latitude: float, longitude: float, start: int, end: int) -> tuple[bool, tuple[int, ...]]:
    """Whether it is dark at `start`, and each whole second before `end` at which that changes."""
    sin_latitude, cos_latitude = sin(radians(latitude)), cos(radians(latitude))
    east_s = longitude * 240

    def is_dark_at_turn(turn: int) -> bool:
        """Turns count solar midnights (even) and noons (odd) from the epoch."""
        declination, _ = _sun(turn * HALF_DAY_S - east_s)
        swing = cos_latitude * cos(declination)
        return sin_latitude * sin(declination) + (swing if turn % 2 else -swing) <= SINE_OF_LIMIT

    def crossing_after(turn: int) -> int:
        mean_turn_s = turn * HALF_DAY_S - east_s
        second = mean_turn_s + HALF_DAY_S / 2
        for _ in range(12):
            declination, equation_s = _sun(second)
            cosine = (SINE_OF_LIMIT - sin_latitude * sin(declination)) / (cos_latitude * cos(declination))
            from_noon_s = acos(-1.0 if cosine < -1 else 1.0 if cosine > 1 else cosine) / pi * HALF_DAY_S
            better = mean_turn_s - equation_s + (from_noon_s if turn % 2 else HALF_DAY_S - from_noon_s)
            step, second = better - second, better
            if -5 < step < 5:  # each step is hundreds of times smaller than the last
                break
        return round(second) * 1000

    # The equation of time moves a turn by up to 17 minutes.
    first = int(((start - 1_200_000) / 1000 + east_s) // HALF_DAY_S)
    last = int(((end + 1_200_000) / 1000 + east_s) // HALF_DAY_S)
    dark = dark_at_start = is_dark_at_turn(first)
    changes: list[int] = []
    for turn in range(first, last + 1):
        if is_dark_at_turn(turn + 1) == dark:
            continue
        dark = not dark
        change = crossing_after(turn)
        if change <= start:
            dark_at_start = dark
        elif changes and change <= changes[-1]:  # the sun only grazed the limit
            changes.pop()
        elif change < end:
            changes.append(change)
    return dark_at_start, tuple(changes)
