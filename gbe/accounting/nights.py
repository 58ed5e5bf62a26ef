"""The twilight of many days at once. It is twilight.darkness step for step, and gives the same seconds."""

from functools import lru_cache
from math import cos, pi, radians, sin

import numpy as np
from numpy.typing import NDArray

from gbe.accounting.twilight import HALF_DAY_S, SINE_OF_LIMIT, sun_at_hour

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
_BLOCK_HOURS = 1024


@lru_cache(maxsize=1024)
def _sun_block(block: int) -> Floats:
    return np.array([sun_at_hour(block * _BLOCK_HOURS + hour) for hour in range(_BLOCK_HOURS)]).T


class _Sun:
    """Its place in the sky through some blocks of hours."""

    def __init__(self, first_block: int, last_block: int) -> None:
        self._first_hour = first_block * _BLOCK_HOURS
        table = np.hstack([_sun_block(block) for block in range(first_block, last_block + 1)])
        # A row for each hour: the declination, the equation of time, and how much each changes in that hour.
        self._hours = np.vstack([table[:, :-1], np.diff(table)]).T.copy()

    def at(self, seconds: Floats) -> tuple[Floats, Floats]:
        """The declinations, and the equations of time."""
        hours = seconds / 3600
        whole = np.floor(hours)
        declination, equation, climb, gain = self._hours.take(
            whole.astype(np.int64) - self._first_hour, axis=0
        ).T
        parts = hours - whole
        return declination + climb * parts, equation + gain * parts


_sun_through = lru_cache(maxsize=32)(_Sun)


def _changes(latitude: float, longitude: float, start: int, end: int) -> tuple[bool, Integers]:
    """Whether it is dark a while before `start`, and each change from then until a while after `end`."""
    sin_latitude, cos_latitude, east_s = sin(radians(latitude)), cos(radians(latitude)), longitude * 240
    first, last = (int((ms / 1000 + east_s) // HALF_DAY_S) for ms in (start - 1_200_000, end + 1_200_000))
    turns = np.arange(first, last + 2)
    turn_s, is_noon = turns.astype(np.float64) * HALF_DAY_S - east_s, turns & 1 == 1
    sun = _sun_through(
        *(int(s / 3600 // _BLOCK_HOURS) for s in (turn_s[0] - HALF_DAY_S, turn_s[-1] + HALF_DAY_S))
    )
    declination = sun.at(turn_s)[0]
    swing = cos_latitude * np.cos(declination)
    dark = sin_latitude * np.sin(declination) + np.where(is_noon, swing, -swing) <= SINE_OF_LIMIT

    crossed = np.flatnonzero(dark[1:] != dark[:-1])
    turn_s, is_noon = turn_s[crossed], is_noon[crossed]
    seconds, unsettled = turn_s + HALF_DAY_S / 2, np.arange(len(crossed))
    for _ in range(12):
        declination, equation_s = sun.at(seconds[unsettled])
        cosine = (SINE_OF_LIMIT - sin_latitude * np.sin(declination)) / (cos_latitude * np.cos(declination))
        from_noon_s = np.arccos(cosine.clip(-1, 1)) / pi * HALF_DAY_S
        after_turn_s = np.where(is_noon[unsettled], from_noon_s, HALF_DAY_S - from_noon_s)
        better = turn_s[unsettled] - equation_s + after_turn_s
        steps, seconds[unsettled] = better - seconds[unsettled], better
        if not len(unsettled := unsettled[abs(steps) >= 5]):
            break
    changes = seconds.round().astype(np.int64) * 1000
    grazed = np.flatnonzero(np.diff(changes) <= 0)
    return bool(dark[0]), np.delete(changes, [*grazed, *(grazed + 1)]) if len(grazed) else changes


def nights(latitude: float, longitude: float, midnights: list[int]) -> tuple[list[int], list[int], list[int]]:
    """`night_arrays`, as lists."""
    dark_ms, dawn, dusk = night_arrays(latitude, longitude, np.array(midnights))
    return dark_ms.tolist(), dawn.tolist(), dusk.tolist()


def night_arrays(latitude: float, longitude: float, edges: Integers) -> tuple[Integers, Integers, Integers]:
    """For each day between two midnights in `edges`: its dark time, first dawn and last dusk, or 0 for none."""
    dark_at_first, changes = _changes(latitude, longitude, int(edges[0]), int(edges[-1]))
    starts, ends = edges[:-1], edges[1:]
    # Darkness falls at the first of these, and from then on lifts and falls by turns.
    turns = np.concatenate([[edges[0] - 2**40] * (1 if dark_at_first else 2), changes])
    dark_until_turn = np.concatenate([[0], np.cumsum(np.diff(turns) * (np.arange(len(turns) - 1) % 2 == 0))])
    last_turn = np.searchsorted(turns, edges, side="right") - 1
    dark_until_edge = dark_until_turn[last_turn] + (edges - turns[last_turn]) * (last_turn % 2 == 0)

    dawns, dusks = np.append(turns[1::2], edges[-1]), turns[::2]
    dawn, dusk = (
        dawns[np.searchsorted(turns[1::2], starts, side="right")],
        dusks[np.searchsorted(dusks, ends) - 1],
    )
    return np.diff(dark_until_edge), dawn * (dawn < ends), dusk * (dusk > starts)
