"""The geometry of an aid's curves and of its fixes in the guard ring. templates/plots.html draws them."""

import math
from collections.abc import Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from gbe.accounting.profile import timeout_ms
from gbe.console.timeline import Timeline
from gbe.runtime.clock import to_datetime, to_ms
from gbe.store.connection import Connection
from gbe.tracking.past_reports import Bins, Reading, binned_fixes, binned_readings, longest_interval_s

# However often an aid reports, a plot gets about this many points.
_BINS = 400


class Curve(NamedTuple):
    # An SVG path within 0 to 100 both ways.
    path: str
    lowest: float
    highest: float


class Spot(NamedTuple):
    x: float
    y: float
    is_out: bool


class Ring(NamedTuple):
    """North is up, the assigned position is at 0, and everything lies within 100 of it."""

    radius: float
    spots: list[Spot]
    last: Any


def _bins(timeline: Timeline) -> Bins:
    step = timedelta(milliseconds=(timeline.end - timeline.start) // _BINS)
    return Bins(to_datetime(timeline.start), to_datetime(timeline.end), step)


def curve_of(bins: Sequence[tuple[int, int, float, float]], timeline: Timeline, stale_ms: int) -> Curve:
    """Each bin has its first and last time and its extremes. The line breaks where a report went stale."""
    lowest, highest = min(low for _, _, low, _ in bins), max(high for *_, high in bins)

    def height(value: float) -> float:
        return 50 if highest == lowest else round(100 * (highest - value) / (highest - lowest), 1)

    path, before = [], -math.inf
    for first, last, low, high in bins:
        move = "M" if first - before > stale_ms else "L"
        path.append(f"{move}{timeline.percent(first)} {height(low)}V{height(high)}")
        before = last
    return Curve("".join(path), lowest, highest)


async def read_curve(
    connection: Connection, number: str, column: Reading, timeline: Timeline
) -> Curve | None:
    rows = await binned_readings(connection, number, column, _bins(timeline))
    bins = [(to_ms(first), to_ms(last), low, high) for first, last, low, high in rows]
    interval_s = await longest_interval_s(connection, number, _bins(timeline))
    return curve_of(bins, timeline, timeout_ms(interval_s)) if bins else None


def ring_of(fixes: Sequence[Any]) -> Ring:
    radius_m = fixes[-1]["guard_radius_m"]
    scale = 100 / max(radius_m * 1.1, *(fix["distance_m"] for fix in fixes))
    spots = []
    for fix in fixes:
        reach, bearing = fix["distance_m"] * scale, math.radians(fix["bearing_deg"] or 0)
        x, y = round(reach * math.sin(bearing), 1), round(-reach * math.cos(bearing), 1)
        spots.append(Spot(x, y, fix["distance_m"] > radius_m))
    return Ring(round(radius_m * scale, 1), spots, fixes[-1])


async def read_ring(connection: Connection, number: str, timeline: Timeline) -> Ring | None:
    fixes = await binned_fixes(connection, number, _bins(timeline))
    return ring_of(fixes) if fixes else None
