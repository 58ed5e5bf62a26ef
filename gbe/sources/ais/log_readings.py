"""The times that are found in an AIS log, and how they are compared with each other."""

from collections.abc import Iterable
from itertools import pairwise

from msgspec import Struct

# Two times that are this close confirm each other.
NEAR_MS = 5 * 60_000
# A longer silence is a break in the recording.
GAP_MS = 30 * 60_000
# The longest step between times that still follow on from each other.
SPARSEST_MS = 25 * 3_600_000
# A vote on a clock is slow to work out, so its result is kept for this long, by that clock's own time.
VOTE_STANDS_MS = 60_000
MAX_REMEMBERED_CLOCKS = 10_000


class LogTime(Struct, gc=False):
    """A time in the log. `clock` is a base station or a GNSS receiver, or None for a logger's stamp."""

    line: int
    time_ms: int
    clock: int | None
    # Whose stamp it is, if the line says.
    receiver: bytes = b""


def steps_back(readings: Iterable[LogTime]) -> int:
    return sum(later.time_ms < earlier.time_ms - NEAR_MS for earlier, later in pairwise(readings))


def camps_of(readings: Iterable[LogTime]) -> list[list[LogTime]]:
    """Groups times that roughly agree into "camps". The camps, and the times in each, are in order of time."""
    camps: list[list[LogTime]] = []
    for reading in sorted(readings, key=lambda reading: reading.time_ms):
        if not camps or reading.time_ms - camps[-1][-1].time_ms > GAP_MS:
            camps.append([])
        camps[-1].append(reading)
    return camps


def camp_of(reading: LogTime, camps: list[list[LogTime]]) -> list[LogTime]:
    return next(camp for camp in camps if camp[0].time_ms <= reading.time_ms <= camp[-1].time_ms)


def interleaved(one: list[LogTime], other: list[LogTime]) -> bool:
    """Whether two camps' lines are mixed, as a wrong clock's are. Joined recordings follow one another."""
    lines, other_lines = ([reading.line for reading in camp] for camp in (one, other))
    return min(other_lines) < max(lines) and min(lines) < max(other_lines)
