"""Days in the configured zone, and the spans of time that are monitored at all."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta, tzinfo
from typing import NamedTuple

FOREVER = 2**62
HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS
# Recordings this close are pieces of one, such as a receiver's hourly files.
_SAME_RECORDING_MS = 60_000


class Day(NamedTuple):
    date: date
    start: int
    end: int


class Calendar:
    def __init__(self, zone: tzinfo) -> None:
        self.zone = zone
        # Around midnight, two days are asked for by turns.
        self._latest = self._previous = self.day(date(2000, 1, 1))
        self._midnights: dict[int, int] = {}

    def day(self, day: date) -> Day:
        return Day(day, self._midnight(day), self._midnight(day + timedelta(days=1)))

    def day_at(self, moment: int) -> Day:
        if self._latest.start <= moment < self._latest.end:
            return self._latest
        self._latest, self._previous = self._previous, self._latest
        if not self._latest.start <= moment < self._latest.end:
            day = self.day(datetime.fromtimestamp(moment // 1000, self.zone).date())
            # Where clocks went back across midnight, the old date shows again after the new day began.
            self._latest = day if moment < day.end else self.day(day.date + timedelta(days=1))
        return self._latest

    def split(self, start: int, end: int) -> Iterator[tuple[date, int]]:
        """How much of the span falls on each day."""
        while start < end:
            day = self.day_at(start)
            yield day.date, min(end, day.end) - start
            start = day.end

    def midnights(self, first: date, last: date) -> list[int]:
        known, days = self._midnights, range(first.toordinal(), last.toordinal() + 1)
        return [known.get(n) or known.setdefault(n, self._midnight(date.fromordinal(n))) for n in days]

    def _midnight(self, day: date) -> int:
        return round(datetime(day.year, day.month, day.day, tzinfo=self.zone).timestamp()) * 1000


def _add_span(edges: list[int], start: int, end: int, bridged_ms: int) -> None:
    if edges and start - edges[-1] <= bridged_ms:
        edges[-1] = max(edges[-1], end)
    else:
        edges += (start, end)


class Coverage:
    """All time since GBE first ran, and before that only what recordings span."""

    def __init__(
        self,
        recordings: Iterable[tuple[int, int]],
        first_ran: int | None,
        runs: Iterable[tuple[int, int]] = (),
    ) -> None:
        """`runs` are the unbroken spans in which a daemon was listening."""
        self.first_ran = first_ran
        self._runs = list(runs)
        before_it_ran = sorted(span for span in recordings if first_ran is None or span[0] < first_ran)
        # Starts and ends by turns, so an odd place in a list is inside a span.
        self._edges: list[int] = []
        self._recorded: list[int] = []
        for start, end in before_it_ran:
            _add_span(self._edges, start, end, bridged_ms=HOUR_MS - 1)
            _add_span(self._recorded, start, end, bridged_ms=_SAME_RECORDING_MS)
        if first_ran is not None:
            _add_span(self._edges, first_ran, FOREVER, bridged_ms=0)

    def at(self, moment: int) -> tuple[bool, int]:
        """Whether the moment is covered, and until when that holds."""
        place = bisect_right(self._edges, moment)
        return place % 2 == 1, self._edges[place] if place < len(self._edges) else FOREVER

    def recording_began(self, moment: int) -> tuple[int, int]:
        """When the last recording up to this moment began, and when the next does."""
        following = (bisect_right(self._recorded, moment) + 1) // 2 * 2
        return (
            self._recorded[following - 2] if following else -FOREVER,
            self._recorded[following] if following < len(self._recorded) else FOREVER,
        )

    def is_recorded(self, moment: int) -> bool:
        return bisect_right(self._recorded, moment) % 2 == 1 or moment in self._recorded

    def was_listening(self, start: int, end: int, for_ms: int) -> bool:
        """Whether at some moment of a span a daemon had been listening for that long without a break."""
        return any(max(start, began + for_ms) < min(end, ended) for began, ended in self._runs)

    def ends_at(self, moment: int) -> bool:
        return moment in self._edges[1::2]

    def horizon(self, now: int) -> int:
        """The moment up to which figures are owed."""
        return self._edges[-1] if self._edges and self.first_ran is None else now
