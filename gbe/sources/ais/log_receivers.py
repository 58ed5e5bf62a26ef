"""Which of the receivers that a log merges has a wrong clock, judged by the stamps of the others."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter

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
    steps_back,
)

# A GNSS week rollover puts a clock 19.6 years back.
_ROLLOVER_MS = 19 * 365 * 86_400_000
# A log with a step back more often than once in this many is not in order, and its order proves nothing.
_STEPS_FOR_ONE_BACK = 10
_CLEAR_MAJORITY = 1.5
_LINE = attrgetter("line")

Stamps = dict[bytes, list[LogTime]]


class Receivers:
    """Finds the receivers with a wrong clock. Give it a log's stamps in order, each with its neighbours."""

    def __init__(self) -> None:
        # For each receiver that was ever outvoted, by how much its clock was ahead.
        self.errors_ms: dict[bytes, int] = {}
        self._outvoted: set[bytes] = set()
        self._verdicts: dict[bytes, tuple[int, bool]] = {}

    def standing_verdict(self, reading: LogTime) -> bool | None:
        """What `is_wrong` last said of this receiver, or None if that is too long ago to hold."""
        judged_ms, wrong = self._verdicts.get(reading.receiver, (0, False))
        return wrong if abs(reading.time_ms - judged_ms) < VOTE_STANDS_MS else None

    def is_wrong(self, before: Sequence[LogTime], after: Sequence[LogTime], reading: LogTime) -> bool:
        judged_ms, _ = self._verdicts.get(reading.receiver, (0, False))
        if len(self._verdicts) >= MAX_REMEMBERED_CLOCKS:
            for remembered in (self._verdicts, self._outvoted, self.errors_ms):
                remembered.clear()
        window = [other for other in (*before, reading, *after) if other.clock is None]
        wrong = False
        if reading.receiver in self._outvoted or steps_back(window):
            stamps: Stamps = defaultdict(list)
            for other in window:
                stamps[other.receiver].append(other)
            wrong = self._is_outvoted(stamps, reading, judged_ms) or _strays(
                stamps[reading.receiver], reading
            )
        self._verdicts[reading.receiver] = reading.time_ms, wrong
        return wrong

    def _is_outvoted(self, stamps: Stamps, reading: LogTime, judged_ms: int) -> bool:
        name = reading.receiver
        steps = sum(len(own) - 1 for own in stamps.values())
        in_order = sum(map(steps_back, stamps.values())) * _STEPS_FOR_ONE_BACK <= steps
        error_ms = self._vote(stamps, reading) if in_order else None
        if error_ms is None and name in self._outvoted:
            # With no other receiver to compare it with, it counts as wrong until its clock jumps.
            known_ms = self.errors_ms.get(name, 0)
            if -NEAR_MS <= reading.time_ms - judged_ms < max(GAP_MS, abs(known_ms) // 2):
                error_ms = known_ms
        if error_ms is None and in_order and (sample := _next_after_others(stamps, reading)):
            # At the start of a recording, a clock is judged by what it says once others have spoken.
            error_ms = self._vote(stamps, sample)
            if error_ms and abs(sample.time_ms - reading.time_ms) > abs(error_ms) // 2:
                error_ms = None
        if error_ms:
            self._outvote(name, error_ms)
        else:
            self._outvoted.discard(name)
        return bool(error_ms)

    def _outvote(self, name: bytes, error_ms: int) -> None:
        self._outvoted.add(name)
        self.errors_ms[name] = error_ms

    def _vote(self, stamps: Stamps, reading: LogTime) -> int | None:
        """How far the stamp is ahead of the others, or 0 if it is right. None if too few stamps surround it."""
        own = stamps[reading.receiver]
        friends, witnessed = [reading.receiver], False
        opposed: dict[bytes, list[LogTime]] = {}
        for name, others in stamps.items():
            place = bisect_left(others, reading.line, key=_LINE)
            nearest = others[max(0, place - 1) : place + 1]
            if others is own or not -NEAR_MS <= nearest[-1].time_ms - nearest[0].time_ms <= SPARSEST_MS:
                continue
            witnessed |= len(nearest) == 2
            # Logs that were joined, one receiver after another, overlap in time as wholes.
            run = [other for other in own if nearest[0].line < other.line < nearest[-1].line] or [reading]
            if _overlap(run, nearest):
                friends.append(name)
            else:
                opposed[name] = nearest
        accusers = [nearest for nearest in opposed.values() if len(nearest) == 2]
        if not accusers:
            return 0 if witnessed and len(opposed) < len(friends) else None
        accuser, rivals = max(
            ((one, [name for name, other in opposed.items() if _overlap(one, other)]) for one in accusers),
            key=lambda party: len(party[1]),
        )
        theirs = sorted((other for name in rivals for other in stamps[name]), key=_LINE)
        # In a shuffled log, a few stamps are always in order by chance.
        foreign = sum(len(others) for name, others in stamps.items() if name not in friends)
        if 2 * len(theirs) < foreign or steps_back(theirs) * _STEPS_FOR_ONE_BACK > len(theirs):
            return None
        error_ms = reading.time_ms - accuser[0].time_ms
        if len(rivals) != len(friends):
            return error_ms if len(rivals) > len(friends) else 0
        if self._loses_tie(stamps, friends, rivals, error_ms):
            return error_ms
        for name in rivals:
            self._outvote(name, -error_ms)
        return 0

    def _loses_tie(self, stamps: Stamps, friends: list[bytes], rivals: list[bytes], error_ms: int) -> bool:
        ours, theirs = ([other for name in party for other in stamps[name]] for party in (friends, rivals))
        lost_before, rivals_lost_before = (
            not self._outvoted.isdisjoint(party) for party in (friends, rivals)
        )
        if lost_before != rivals_lost_before:
            return lost_before
        if abs(error_ms) > _ROLLOVER_MS:
            return error_ms < 0
        if max(len(ours), len(theirs)) > _CLEAR_MAJORITY * min(len(ours), len(theirs)):
            return len(ours) < len(theirs)
        return min(other.line for other in theirs) < min(other.line for other in ours)


def _overlap(one: list[LogTime], other: list[LogTime]) -> bool:
    times, other_times = ([reading.time_ms for reading in side] for side in (one, other))
    return min(times) - NEAR_MS <= max(other_times) and min(other_times) - NEAR_MS <= max(times)


def _next_after_others(stamps: Stamps, reading: LogTime) -> LogTime | None:
    own = stamps[reading.receiver]
    lines = [other.line for others in stamps.values() if others is not own for other in others]
    line = min((line for line in lines if line > reading.line), default=None)
    return None if line is None else next((other for other in own if other.line > line), None)


def _strays(own: list[LogTime], reading: LogTime) -> bool:
    """Whether it is among a few stamps that interrupt many more of the same receiver, or of no named one."""
    camps = camps_of(own)
    camp = camp_of(reading, camps)
    # A single stamp may be a late delivery, and is judged in log_clock.py by the times near it.
    return len(camp) > 1 and any(
        len(rival) > _CLEAR_MAJORITY * len(camp)
        and interleaved(camp, rival)
        and not steps_back(sorted(rival, key=_LINE))
        for rival in camps
    )
