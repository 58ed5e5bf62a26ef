"""Aids within a circle, with north up. It takes the colours of the guard ring's plot."""

import math
from collections.abc import Sequence
from typing import Any

from gbe.plots.svg import Svg, element

_RADIUS = 90
_MOST_NAMED = 20


def draw_area(aids: Sequence[Any]) -> Svg:
    """Each aid has a `number`, and its `distance_m` and `bearing_deg` from the centre."""
    scale, marks = _RADIUS / max([1, *(aid["distance_m"] for aid in aids)]), []
    for aid in aids:
        reach, bearing = aid["distance_m"] * scale, math.radians(aid["bearing_deg"] or 0)
        x, y = round(reach * math.sin(bearing), 1), round(-reach * math.cos(bearing), 1)
        marks.append(element("circle", element("title", aid["number"]), class_="outside", cx=x, cy=y, r=3))
        if len(aids) <= _MOST_NAMED:
            marks.append(element("text", aid["number"], x=x, y=y - 6, text_anchor="middle"))
    return element(
        "svg",
        element("path", class_="grid", d="M-108 0H108M0-108V108"),
        element("text", "N", y=-111, text_anchor="middle"),
        element("circle", class_="guard", r=_RADIUS),
        *marks,
        viewBox="-116 -120 232 232",
        role="img",
        aria_label="The aids without a fix, around the centre of their area",
    )
