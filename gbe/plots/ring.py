"""An aid's fixes in its guard ring. Colours come from the page's style sheet."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from gbe.plots.svg import Svg, element


class Spot(NamedTuple):
    x: float
    y: float
    is_out: bool


class Ring(NamedTuple):
    """A guard ring and its fixes, scaled to lie within 100 of the assigned position at 0. North is up."""

    radius: float
    spots: list[Spot]
    last: Any


def ring_of(fixes: Sequence[Any]) -> Ring:
    radius_m = fixes[-1]["guard_radius_m"]
    scale = 100 / max(radius_m * 1.1, *(fix["distance_m"] for fix in fixes))
    spots = []
    for fix in fixes:
        reach, bearing = fix["distance_m"] * scale, math.radians(fix["bearing_deg"] or 0)
        x, y = round(reach * math.sin(bearing), 1), round(-reach * math.cos(bearing), 1)
        spots.append(Spot(x, y, fix["distance_m"] > radius_m))
    return Ring(round(radius_m * scale, 1), spots, fixes[-1])


def draw_ring(ring: Ring) -> Svg:
    spots = (
        element("circle", class_="outside" if spot.is_out else "inside", cx=spot.x, cy=spot.y, r=1.6)
        for spot in ring.spots
    )
    last = ring.spots[-1]
    return element(
        "svg",
        element("path", class_="grid", d="M-108 0H108M0-108V108"),
        element("text", "N", y=-111, text_anchor="middle"),
        element("circle", class_="guard", r=ring.radius),
        *spots,
        element("path", class_="last", d=f"M{last.x} {last.y}m0-6l6 6-6 6-6-6z"),
        viewBox="-116 -120 232 232",
        role="img",
        aria_label="Fixes around the assigned position",
    )
