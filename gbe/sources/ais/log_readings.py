"""A time that is read in a log, and the measures by which such times are compared."""

from collections.abc import Iterable
from itertools import pairwise

from msgspec import Struct

# Times this close support each other.
NEAR_MS = 5 * 60_000
# A longer silence is a break in the recording.
GAP_MS = 30 * 60_000
# The longest step between times that still follow on from each other.
SPARSEST_MS = 25 * 3_600_000
# Votes are dear, so one stands for this long by the clock that it judged.
VOTE_STANDS_MS = 60_000
MAX_REMEMBERED_CLOCKS = 10_000


class Reading(Struct, gc=False):
    """A time in the log. `clock` is a base station or a GNSS receiver, or None for a logger's stamp."""

    line: int
    time_ms: int
    clock: int | None
    # Whose stamp it is, if the line says.
    receiver: bytes = b""


def steps_back(readings: Iterable[Reading]) -> int:
    return sum(later.time_ms < earlier.time_ms - NEAR_MS for earlier, later in pairwise(readings))


def camps_of(readings: Iterable[Reading]) -> list[list[Reading]]:
    """Readings that tell roughly the same time, each camp in order of time."""
    camps: list[list[Reading]] = []
    for reading in sorted(readings, key=lambda reading: reading.time_ms):
        if not camps or reading.time_ms - camps[-1][-1].time_ms > GAP_MS:
            camps.append([])
        camps[-1].append(reading)
    return camps


def camp_of(reading: Reading, camps: list[list[Reading]]) -> list[Reading]:
    return next(camp for camp in camps if camp[0].time_ms <= reading.time_ms <= camp[-1].time_ms)


def interleaved(one: list[Reading], other: list[Reading]) -> bool:
    """Spliced recordings follow one another; a wrong clock speaks in between the right ones."""
    lines, other_lines = ([reading.line for reading in camp] for camp in (one, other))
    return min(other_lines) < max(lines) and min(lines) < max(other_lines)
