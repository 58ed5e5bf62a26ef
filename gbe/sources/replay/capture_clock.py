"""Which sessions of a controller capture to believe the times of, judged by the sessions around them."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice, pairwise

from gbe.sources.ais.log_readings import GAP_MS, NEAR_MS
from gbe.sources.ais.log_scan import WILD_TIME
from protocol import nmea
from protocol.capture import CapturedSession
from protocol.nmea import ProtocolError

_NEIGHBOURS = 24
_LONGEST_RUN = 8
_LONGEST_SESSION_MS = 3_600_000
_DAY_MS = 86_400_000
_YEAR_MS = 365 * _DAY_MS

Sessions = list[CapturedSession]


def with_believed_times(
    sessions: Iterable[CapturedSession], skipped: Counter[str]
) -> Iterator[CapturedSession]:
    """The sessions whose times are believed. The others, which would add days of silence, count in `skipped`."""
    sessions = iter(sessions)
    ahead = list(islice(sessions, _NEIGHBOURS))
    judge = _Judge()
    while ahead:
        ahead += islice(sessions, 1)
        if judge.believes(ahead):
            yield ahead[0]
        else:
            skipped[WILD_TIME] += 1
        del ahead[0]


class _Judge:
    def __init__(self) -> None:
        self._believed: deque[CapturedSession] = deque(maxlen=_NEIGHBOURS)
        # The earliest and the latest that have been believed.
        self._ends_ms: list[int] = []

    def believes(self, ahead: Sessions) -> bool:
        """Whether the time of the first of these sessions is believed. The rest are those that follow it."""
        session, moment = ahead[0], ahead[0].arrived_ms
        if abs(moment - session.hello_ms) > _LONGEST_SESSION_MS:
            return False
        if not self._believed or abs(moment - self._believed[-1].arrived_ms) > GAP_MS:
            for length in range(1, _LONGEST_RUN + 1):
                run, after = ahead[:length], ahead[length:]
                if len(self._believed) + len(after) >= 2 * len(run) and self._is_wild(run, after):
                    return False
        self._believed.append(session)
        self._ends_ms = [min([moment, *self._ends_ms]), max([moment, *self._ends_ms])]
        return True

    def _is_wild(self, run: Sessions, after: Sessions) -> bool:
        before = list(self._believed)
        following = [s.arrived_ms for s in after]
        if before:  # a second wrong time must not confirm this one
            following = [moment for moment in following if abs(moment - following[0]) < _YEAR_MS]
        outside_ms = _distance_ms(run, [*self._ends_ms, *following])
        spoke_before, speak_after = (_serials(run) & _serials(side) for side in (before, after))
        if before and after:
            last_ms, next_ms = before[-1].arrived_ms, after[0].arrived_ms
            interrupts = next_ms >= last_ms - NEAR_MS and _distance_ms(run, [last_ms, next_ms]) > GAP_MS
            # Captures that were joined, one controller after another, go over the same time again.
            return interrupts and (outside_ms > GAP_MS or bool(spoke_before & speak_after))
        if outside_ms >= _YEAR_MS or len(run) > 1:
            return outside_ms >= _YEAR_MS
        [session] = run
        in_order = (
            session.arrived_ms > self._ends_ms[0] if before else session.arrived_ms < after[0].arrived_ms
        )
        if not in_order and (spoke_before or speak_after):
            return outside_ms > GAP_MS
        steps_ms = [abs(one.arrived_ms - other.arrived_ms) for one, other in pairwise(before or after)]
        silence_ms = outside_ms - (_backlog_ms(session) if before and in_order else 0)
        return silence_ms >= max(_DAY_MS, 3 * max(steps_ms))


def _serials(sessions: Sessions) -> set[str]:
    return {session.transcript.hello.serial for session in sessions}


def _distance_ms(run: Sessions, times_ms: list[int]) -> int:
    """How far the nearest of the run lies outside the range of the times."""
    low_ms, high_ms = min(times_ms), max(times_ms)
    return min(max(0, low_ms - session.arrived_ms, session.arrived_ms - high_ms) for session in run)


def _backlog_ms(session: CapturedSession) -> int:
    """How far back a session's statuses reach. A silence of that length before it is plausible."""
    with suppress(IndexError, ProtocolError):
        fields, _ = session.transcript.statuses()[0]
        return max(0, session.transcript.hello.clock_ms - nmea.parse_time(fields[0]))
    return 0
