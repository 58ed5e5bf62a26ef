"""Reads a recorded AIS log as timed aid messages, in one pass and constant memory.

See docs/reference/ais-formats.md.
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from datetime import tzinfo
from typing import cast

from msgspec import Struct

from gbe.sources.ais.local_time import InOrder
from gbe.sources.ais.log_clock import NEIGHBOURS, Judge, Span
from gbe.sources.ais.log_readings import GAP_MS, LogTime
from gbe.sources.ais.log_scan import WILD_TIME, Found, Scanner
from protocol.ais import stamps
from protocol.ais.messages import AidMessage

USED = "used"
NO_TIME = "no usable time"

_MAX_WAITING_MESSAGES = 10_000
# Before a log's first time and after its last, this many lines are always near enough to share it.
_EDGE_LINES = 1000


class TimedMessage(Struct, frozen=True, gc=False):
    time_ms: int
    message: AidMessage
    sentences: tuple[bytes, ...]


class AisLog:
    """Iterate once for the aid messages, in the file's order, which need not be the order of time.

    After that, `counts` and `spans` describe the whole log.
    """

    def __init__(self, lines: Iterable[bytes], zone: tzinfo | None = None) -> None:
        """`zone` is the zone of any stamp that names none. By default that is UTC."""
        local = InOrder(zone) if zone else None
        self._lines = local.prepared_for(lines) if local else lines
        self._counts: Counter[str] = Counter()
        self._scanner = Scanner(self._counts, local or stamps.as_utc)
        self._judge = Judge()
        self._unstamped: deque[Found] = deque()
        self._last: LogTime | None = None
        self._edge_lines = _EDGE_LINES

    @property
    def counts(self) -> Counter[str]:
        """How many lines were USED for aid messages, and how many were skipped for each reason."""
        return +self._counts

    @property
    def spans(self) -> list[Span]:
        """The spans of time that the log covers, in order. Empty if it has no usable time."""
        return self._judge.coverage.spans

    @property
    def has_ais(self) -> bool:
        """Whether it holds any AIS message, of a ship or an aid."""
        return self._scanner.has_ais

    @property
    def clock_errors_ms(self) -> dict[bytes, int]:
        """The receivers whose stamps were outvoted, and by how much each was ahead."""
        return self._judge.receivers.errors_ms

    def __iter__(self) -> Iterator[TimedMessage]:
        believed: LogTime | None = None
        for event in self._judged_events():
            if not isinstance(event, Found):
                believed = event
                if believed:
                    if self._unstamped:
                        yield from self._release(believed)
                    self._last = believed
            elif not event.stamped:
                self._unstamped.append(event)
                if len(self._unstamped) > _MAX_WAITING_MESSAGES:
                    self._counts[NO_TIME] += len(self._unstamped.popleft().heard.sentences)
            elif believed:
                yield self._timed(event, believed)
            else:
                self._counts[WILD_TIME] += len(event.heard.sentences)
        yield from self._release(None)

    def _judged_events(self) -> Iterator[Found | LogTime | None]:
        """The scanner's events, each held back until enough later times are in. None stands for a wrong time."""
        events: deque[LogTime | Found] = deque()
        log_times: list[LogTime] = []
        judged = 0
        blocks = self._scanner.scan(self._lines)
        more = True
        while more:
            block = next(blocks, None)
            more = block is not None
            events.extend(block or ())
            log_times.extend([event for event in block or () if isinstance(event, LogTime)])
            while events:
                event = events[0]
                if isinstance(event, Found):
                    yield event
                elif more and len(log_times) - judged <= NEIGHBOURS and len(events) < _MAX_WAITING_MESSAGES:
                    break
                else:
                    yield event if self._judge.believes(log_times, judged) else None
                    judged += 1
                events.popleft()
            spent = max(0, judged - NEIGHBOURS)
            del log_times[:spent]
            judged -= spent

    def _release(self, following: LogTime | None) -> Iterator[TimedMessage]:
        """Yields the messages that have no stamp, each with the last time before it, once the next is known."""
        last = self._last
        unbroken = last and following and abs(following.time_ms - last.time_ms) <= GAP_MS
        if last and following and unbroken:
            self._edge_lines = max(self._edge_lines, 2 * (following.line - last.line))
        # A message between two joined recordings could belong to either, so it gets no time.
        anchor = None if last and following and not unbroken else last or following
        while self._unstamped:
            found = self._unstamped.popleft()
            if anchor and abs(found.line - anchor.line) <= self._edge_lines:
                yield self._timed(found, anchor)
            else:
                self._counts[NO_TIME] += len(found.heard.sentences)

    def _timed(self, found: Found, log_time: LogTime) -> TimedMessage:
        self._counts[USED] += len(found.heard.sentences)
        return TimedMessage(log_time.time_ms, cast(AidMessage, found.heard.message), found.heard.sentences)
