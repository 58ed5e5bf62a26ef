"""Which of the times in a log to believe, judged by the times around them, and what spans they cover."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median_high, median_low

from msgspec import Struct

from gbe.sources.ais.log_readings import (
    GAP_MS,
    MAX_REMEMBERED_CLOCKS,
    NEAR_MS,
    SPARSEST_MS,
    VOTE_STANDS_MS,
    LogTime,
    camp_of,
    camps_of,
    interleaved,
)
from gbe.sources.ais.log_receivers import Receivers

# How many times on either side of a time are used to judge it.
NEIGHBOURS = 48

_DISORDER_MS = 60_000


class Span(Struct, frozen=True):
    start_ms: int
    end_ms: int


class Coverage:
    """The spans in which the believed times lie, in order."""

    def __init__(self) -> None:
        self._starts: list[int] = []
        self._ends: list[int] = []

    @property
    def spans(self) -> list[Span]:
        return [Span(start, end) for start, end in zip(self._starts, self._ends, strict=True)]

    def holds(self, time_ms: int) -> bool:
        index = bisect_right(self._starts, time_ms) - 1
        return index >= 0 and time_ms <= self._ends[index]

    def add(self, time_ms: int) -> None:
        starts, ends = self._starts, self._ends
        index = bisect_right(starts, time_ms) - 1
        if index < 0 or time_ms > ends[index] + GAP_MS:
            index += 1
            starts.insert(index, time_ms)
            ends.insert(index, time_ms)
        elif time_ms > ends[index]:
            ends[index] = time_ms
        if index + 1 < len(starts) and starts[index + 1] <= ends[index] + GAP_MS:
            del starts[index + 1], ends[index]


class Judge:
    """Decides which times to believe. Give it a log's times in order, each with its neighbours."""

    def __init__(self) -> None:
        self.coverage = Coverage()
        self.receivers = Receivers()
        self._verdicts: dict[int, tuple[int, bool]] = {}

    def believes(self, readings: Sequence[LogTime], index: int) -> bool:
        reading = readings[index]
        if reading.clock is None:
            if (wrong := self.receivers.standing_verdict(reading)) is None:
                wrong = self.receivers.is_wrong(*_around(readings, index), reading)
            believed = not wrong and (_is_near_any(readings, index) or self.coverage.holds(reading.time_ms))
        else:
            believed = self._believes_clock(reading.clock, readings, index)
        if believed:
            self.coverage.add(reading.time_ms)
        return believed

    def _believes_clock(self, clock: int, readings: Sequence[LogTime], index: int) -> bool:
        time_ms = readings[index].time_ms
        judged_ms, believed = self._verdicts.get(clock, (0, True))
        if not 0 <= time_ms - judged_ms < VOTE_STANDS_MS:
            believed = _wins_vote(*_around(readings, index), readings[index], believed)
            if len(self._verdicts) >= MAX_REMEMBERED_CLOCKS:
                self._verdicts.clear()
            self._verdicts[clock] = time_ms, believed
        return believed


def _around(readings: Sequence[LogTime], index: int) -> tuple[Sequence[LogTime], Sequence[LogTime]]:
    return readings[max(0, index - NEIGHBOURS) : index], readings[index + 1 : index + 1 + NEIGHBOURS]


def _is_near_any(readings: Sequence[LogTime], index: int) -> bool:
    """Whether another time lies near this stamp. In a sparse log, a time further off counts as near."""
    time_ms = readings[index].time_ms
    if index and abs(time_ms - readings[index - 1].time_ms) <= NEAR_MS:
        return True
    before, after = _around(readings, index)
    if before and after:
        earlier_ms, later_ms = before[-1].time_ms, after[0].time_ms
        if earlier_ms <= time_ms <= later_ms <= earlier_ms + SPARSEST_MS:
            return True
    others = [other.time_ms for other in (*before, *after)]
    steps = [abs(later - earlier) for earlier, later in pairwise(others)]
    reach_ms = min(max(NEAR_MS, 3 * median_low(steps)), SPARSEST_MS) if steps else SPARSEST_MS
    return not others or any(abs(time_ms - other) <= reach_ms for other in others)


def _wins_vote(
    before: Sequence[LogTime], after: Sequence[LogTime], reading: LogTime, was_believed: bool
) -> bool:
    """Whether the other clocks agree with this time. Each has one vote, however many times it gives."""
    camps = camps_of([*before, reading, *after])
    own = camp_of(reading, camps)
    if any(_strength(rival) > _strength(own) and interleaved(own, rival) for rival in camps):
        return False
    if len(own) < (3 if len(camps) > 1 else 2) and len({member.clock for member in own}) == 1:
        return False

    # A clock that is only minutes wrong is in the same camp, but breaks the order of the other clocks' times.
    low_ms, high_ms = own[0].time_ms, own[-1].time_ms
    earlier = _nearest_times(before, reading.clock, low_ms, high_ms)
    later = _nearest_times(reversed(after), reading.clock, low_ms, high_ms)
    sample = reading
    if len(earlier) <= 1:
        # At the start of a recording, the clock is judged by what it says once others have spoken.
        sample = max((r for r in own if r.clock == reading.clock), key=lambda r: r.line)
        earlier = _nearest_times((r for r in after if r.line < sample.line), reading.clock, low_ms, high_ms)
    if len(earlier) > 1 and sample.time_ms < median_low(earlier) - _DISORDER_MS:
        return False
    if len(later) > 1 and reading.time_ms > median_high(later) + _DISORDER_MS:
        return False
    return was_believed or len(later) > 1 or len(earlier) <= 1


def _strength(camp: list[LogTime]) -> tuple[int, bool, int]:
    # Between equals the later wins, since the usual fault is a GNSS week rollover, 19.6 years back.
    return len({reading.clock for reading in camp}), len(camp) > 2, camp[0].time_ms


def _nearest_times(side: Iterable[LogTime], but: int | None, low_ms: int, high_ms: int) -> list[int]:
    """The time of each other clock of the camp that is nearest to the one being judged, at the end of `side`."""
    said = {r.clock: r.time_ms for r in side if r.clock != but and low_ms <= r.time_ms <= high_ms}
    return list(said.values())
