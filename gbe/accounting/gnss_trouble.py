"""Which aids have lost their fix together and near each other, as when GNSS is jammed or spoofed over an area."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

SEVERAL_AIDS = 3
# A receiver misses a single fix now and then for reasons of its own.
REPORTS_IN_A_ROW = 2
NEARBY_M = 30_000
# Two aids lost their fix together if they did so within this long, and the longer of their intervals.
TOGETHER_MS = 1_800_000
_EARTH_RADIUS_M = 6_371_000
_CUBES_AROUND = tuple(product((-1, 0, 1), repeat=3))

Point = tuple[float, float, float]


class AidWithoutFix(NamedTuple):
    aton_id: int
    # Its assigned position, since its fixes are not to be trusted.
    latitude: float
    longitude: float
    since: int
    interval_ms: int


def troubled_groups(aids: Iterable[AidWithoutFix]) -> list[list[AidWithoutFix]]:
    """The groups of several aids, in which each is near another that lost its fix at about the same time."""
    # Sorted into cubes, so that each is compared only with its neighbours.
    cubes: dict[tuple[int, ...], dict[AidWithoutFix, Point]] = defaultdict(dict)
    for aid in aids:
        point = _point_of(aid)
        cubes[_cube_of(point)][aid] = point
    groups = []
    for cube in cubes.values():
        while cube:
            group = [cube.popitem()]
            for aid, point in group:  # it grows meanwhile
                x, y, z = _cube_of(point)
                for dx, dy, dz in _CUBES_AROUND:
                    if others := cubes.get((x + dx, y + dy, z + dz)):
                        joining = [
                            other
                            for other, place in others.items()
                            if _are_together(aid, other) and math.dist(point, place) <= NEARBY_M
                        ]
                        group += ((other, others.pop(other)) for other in joining)
            if len(group) >= SEVERAL_AIDS:
                groups.append(sorted(aid for aid, _ in group))
    return groups


def _are_together(one: AidWithoutFix, other: AidWithoutFix) -> bool:
    return abs(one.since - other.since) <= TOGETHER_MS + max(one.interval_ms, other.interval_ms)


def _point_of(aid: AidWithoutFix) -> Point:
    """In metres from the Earth's centre, which has no seam at 180° or at the poles."""
    north, east = math.radians(aid.latitude), math.radians(aid.longitude)
    from_axis_m = _EARTH_RADIUS_M * math.cos(north)
    return from_axis_m * math.cos(east), from_axis_m * math.sin(east), _EARTH_RADIUS_M * math.sin(north)


def _cube_of(point: Point) -> tuple[int, ...]:
    return tuple(int(metres // NEARBY_M) for metres in point)
