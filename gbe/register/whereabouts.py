"""Where a file's aids lie, so that a wrong sign or a swapped pair shows before it is stored."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, product

from gbe.tables.plan import Place, first_of

_EARTH_RADIUS_KM = 6371
_FAR_KM = 100
_Point = tuple[float, float, float]


def whereabouts(places: Sequence[Place], found: tuple[list[Place], int] | None = None) -> list[str]:
    """`found` is what `far_from_the_rest` gives, if the caller has that already."""
    if not places:
        return []
    norths = [place.latitude for place in places]
    west, east = _narrowest_span(sorted(place.longitude for place in places))
    count = f"{len(places):,} aid{'s' * (len(places) != 1)}"
    summary = (
        f"{count} with a position, from {_angle(min(norths), 'NS')} to {_angle(max(norths), 'NS')} "
        f"and from {_angle(west, 'EW')} to {_angle(east, 'EW')}"
    )
    lonely, reach_km = found or far_from_the_rest(places)
    far = [
        f"{place.label}: aid {place.number!r}, at {_angle(place.latitude, 'NS')} {_angle(place.longitude, 'EW')}, "
        f"lies far from all the others (over {reach_km:,} km)"
        for place in lonely
    ]
    return [summary, *first_of(far)]


def _angle(degrees: float, letters: str) -> str:
    return f"{abs(degrees):.4f}° {letters[degrees < 0]}"


def _narrowest_span(easts: list[float]) -> tuple[float, float]:
    """It may cross the 180th meridian."""
    before, after = max(pairwise([easts[-1], *easts]), key=lambda gap: (gap[1] - gap[0]) % 360)
    return after, before


def _in_space(place: Place) -> _Point:
    north, east = math.radians(place.latitude), math.radians(place.longitude)
    across = _EARTH_RADIUS_KM * math.cos(north)
    return across * math.cos(east), across * math.sin(east), _EARTH_RADIUS_KM * math.sin(north)


def far_from_the_rest(places: Sequence[Place]) -> tuple[list[Place], int]:
    """Those with no other within reach. In a sparse register, the reach grows until they are the exceptions."""
    points, reach_km = list(map(_in_space, places)), _FAR_KM
    while len(points) > 2 and reach_km < _EARTH_RADIUS_KM:
        lonely = _without_neighbour(points, reach_km)
        if len(lonely) <= len(points) / 3:
            return [places[index] for index in lonely], reach_km
        reach_km *= 2
    return [], reach_km


def _without_neighbour(points: list[_Point], reach_km: float) -> list[int]:
    # Two points in one cube of this side are within reach, so only those alone in theirs need a search.
    side = reach_km / 2
    cubes = defaultdict(list)
    for index, (x, y, z) in enumerate(points):
        cubes[x // side, y // side, z // side].append(index)
    steps = sorted(product(range(-2, 3), repeat=3), key=lambda step: math.hypot(*step))[1:]
    return sorted(
        alone[0]
        for (x, y, z), alone in cubes.items()
        if len(alone) == 1
        and not any(
            math.dist(points[alone[0]], points[other]) <= reach_km
            for dx, dy, dz in steps
            for other in cubes.get((x + dx, y + dy, z + dz), ())
        )
    )
