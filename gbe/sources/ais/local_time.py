"""Stamps that name no zone. When summer time ends, one such stamp can stand for two moments."""

import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from datetime import tzinfo
from functools import lru_cache
from itertools import chain

from gbe.runtime.clock import now_ms, to_datetime, to_ms
from protocol.ais.messages import AID_TYPES
from protocol.ais.reader import Reader

# A step back in time weighs this many times a step forward, so up to five minutes back reads as disorder.
_BACKWARD_COST = 11
_NEARBY_MS = 3 * 3_600_000
_REMEMBERED_STAMPS = 48
_LINES_TO_FIND_A_STAMP = 1000


@lru_cache(maxsize=256)
def _offsets_ms(zone: tzinfo, minute: int) -> tuple[int, int]:
    try:
        written = to_datetime(minute * 60_000)
        first, second = (to_ms(written.replace(tzinfo=zone, fold=fold)) for fold in (0, 1))
    except OverflowError:
        return 0, 0
    return first - minute * 60_000, max(first, second) - minute * 60_000


def _moments(written_ms: int, zone: tzinfo) -> tuple[int, int]:
    """The two moments that a local time can mean, the earlier first. They differ only in the repeated hour."""
    first, second = _offsets_ms(zone, written_ms // 60_000)
    return written_ms + first, written_ms + second


def nearest_to_now(zone: tzinfo) -> Callable[[int], int]:
    return lambda written_ms: min(_moments(written_ms, zone), key=lambda moment: abs(moment - now_ms()))


class InOrder:
    """Reads a log's stamps so that each follows on from those before it."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._recent: deque[int] = deque(maxlen=_REMEMBERED_STAMPS)

    def __call__(self, written_ms: int) -> int:
        moment, later = _moments(written_ms, self._zone)
        if later != moment:
            last = next((past for past in reversed(self._recent) if abs(past - moment) < _NEARBY_MS), moment)
            moment = min(moment, later, key=lambda it: max(it - last, (last - it) * _BACKWARD_COST))
        self._recent.append(moment)
        return moment

    def prepared_for(self, lines: Iterable[bytes]) -> Iterator[bytes]:
        """Yields the same lines. If they begin in the repeated hour, it first reads ahead to see in which pass."""
        lines, written = iter(lines), deque[int](maxlen=1)

        def note(written_ms: int) -> int:
            written.append(written_ms)
            return written_ms

        reader, trial = Reader(AID_TYPES, note), InOrder(self._zone)
        with tempfile.SpooledTemporaryFile(1 << 20) as ahead:
            first_later_ms = None
            for number, line in enumerate(lines):
                ahead.write(line.rstrip(b"\r\n") + b"\n")
                reader.read(line)
                if written:
                    earlier, later = _moments(written[0], self._zone)
                    if earlier == later:
                        # The log left the hour without going back to its start, so it began in the second pass.
                        if first_later_ms and 0 < later - first_later_ms < _NEARBY_MS:
                            self._recent.append(first_later_ms)
                        break
                    if trial(written.pop()) == later:
                        break
                    first_later_ms = first_later_ms or later
                elif first_later_ms is None and number >= _LINES_TO_FIND_A_STAMP:
                    break
            ahead.seek(0)
            yield from chain(ahead, lines)
