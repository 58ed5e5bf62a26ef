"""A recorded AIS log as timed aid messages, in one pass and flat memory. See docs/ais-formats.md."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from datetime import tzinfo
from typing import cast

from msgspec import Struct

from gbe.sources.ais.local_time import InOrder
from gbe.sources.ais.log_clock import NEIGHBOURS, Judge, Span
from gbe.sources.ais.log_readings import GAP_MS, Reading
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
        """`zone` is that of stamps which name none, if it is not UTC."""
        local = InOrder(zone) if zone else None
        self._lines = local.prepared_for(lines) if local else lines
        self._counts: Counter[str] = Counter()
        self._scanner = Scanner(self._counts, local or stamps.as_utc)
        self._judge = Judge()
        self._unstamped: deque[Found] = deque()
        self._last: Reading | None = None
        self._edge_lines = _EDGE_LINES

    @property
    def counts(self) -> Counter[str]:
        """Lines that are not blank: those of aid messages under USED, the rest by why they were skipped."""
        return +self._counts

    @property
    def spans(self) -> list[Span]:
        """The stretches of time that the log covers, in order. Empty if it has no usable time."""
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
        believed: Reading | None = None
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

    def _judged_events(self) -> Iterator[Found | Reading | None]:
        """The scanner's events, held back until enough later readings are in. None is a wrong reading."""
        events: deque[Reading | Found] = deque()
        readings: list[Reading] = []
        judged = 0
        blocks = self._scanner.scan(self._lines)
        more = True
        while more:
            block = next(blocks, None)
            more = block is not None
            events.extend(block or ())
            readings.extend([event for event in block or () if isinstance(event, Reading)])
            while events:
                event = events[0]
                if isinstance(event, Found):
                    yield event
                elif more and len(readings) - judged <= NEIGHBOURS and len(events) < _MAX_WAITING_MESSAGES:
                    break
                else:
                    yield event if self._judge.believes(readings, judged) else None
                    judged += 1
                events.popleft()
            spent = max(0, judged - NEIGHBOURS)
            del readings[:spent]
            judged -= spent

    def _release(self, following: Reading | None) -> Iterator[TimedMessage]:
        """Gives messages without a stamp the last time before them, now that the next is known."""
        last = self._last
        unbroken = last and following and abs(following.time_ms - last.time_ms) <= GAP_MS
        if last and following and unbroken:
            self._edge_lines = max(self._edge_lines, 2 * (following.line - last.line))
        # Between two recordings there is no telling to which a message belongs.
        anchor = None if last and following and not unbroken else last or following
        while self._unstamped:
            found = self._unstamped.popleft()
            if anchor and abs(found.line - anchor.line) <= self._edge_lines:
                yield self._timed(found, anchor)
            else:
                self._counts[NO_TIME] += len(found.heard.sentences)

    def _timed(self, found: Found, reading: Reading) -> TimedMessage:
        self._counts[USED] += len(found.heard.sentences)
        return TimedMessage(reading.time_ms, cast(AidMessage, found.heard.message), found.heard.sentences)
