"""What the editions of a list of open faults say happened to one aid.

It depends only on the editions and their times, so they may be imported in any order. The rules:

- Rows of several editions are one report if they have the same id or the same beginning, or else if they
  have the same kind and follow each other.
- A report begins when its row says, or at the time of its first edition if the row does not say.
- A kind that a report gains begins at the time of that edition, and one that it loses ends then.
- A report ends at the time of the first edition after its last.
- One that comes back with the same beginning never ended: the edition between was wrong to lack it.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby
from typing import Any, NamedTuple

Cells = Mapping[str, Any]


class Listed(NamedTuple):
    """One fault in one edition."""

    at: datetime
    # The columns of the fault log, with one kind. Times are in ISO 8601.
    cells: Cells

    def time(self, column: str) -> datetime | None:
        return datetime.fromisoformat(text) if (text := self.cells.get(column)) else None


class ListedFault(NamedTuple):
    began: datetime
    ended: datetime | None
    # Each time that it was listed, in order.
    listings: Sequence[Listed]
    # Whether it began as a change of kind in a report that was open already.
    is_a_change: bool


@dataclass
class _Sighting:
    """A report as one edition has it."""

    at: datetime
    id: str | None
    began: datetime | None
    kinds: dict[str, Listed] = field(default_factory=dict)


def faults_of(listed: Sequence[Listed], editions: Sequence[datetime]) -> list[ListedFault]:
    """`editions` are the times, in order, of all those that would have had the aid's open faults."""
    return [fault for report in _reports(listed, editions) for fault in _faults_in(report, editions)]


def _sightings(at: datetime, rows: Iterator[Listed]) -> list[_Sighting]:
    found: dict[object, _Sighting] = {}
    # The order of a file's rows must not matter.
    for row in sorted(rows, key=lambda row: [row.cells.get(name) or "" for name in ("began", "id", "kind")]):
        file_id, began, kind = row.cells.get("id"), row.time("began"), row.cells["kind"]
        key = (file_id, began) if file_id or began else kind
        found.setdefault(key, _Sighting(at, file_id, began)).kinds[kind] = row
    return list(found.values())


def _reports(listed: Sequence[Listed], editions: Sequence[datetime]) -> list[list[_Sighting]]:
    def follows(last: _Sighting, new: _Sighting) -> bool:
        """No edition lies between them, and the new one had begun by the time of the last."""
        following = _next_edition(editions, last.at)
        return (following is None or following >= new.at) and (new.began is None or new.began <= last.at)

    def may_share_id(last: _Sighting, new: _Sighting) -> bool:
        return not (last.id and new.id) or bool(last.kinds.keys() & new.kinds.keys())

    tests: list[Callable[[_Sighting, _Sighting], object]] = [
        lambda last, new: new.id and new.id == last.id and (follows(last, new) or _began_alike(last, new)),
        lambda last, new: _began_alike(last, new) and may_share_id(last, new),
        lambda last, new: (
            not (last.id and new.id) and last.kinds.keys() & new.kinds.keys() and follows(last, new)
        ),
    ]
    reports: list[list[_Sighting]] = []
    for at, rows in groupby(sorted(listed, key=lambda row: row.at), key=lambda row: row.at):
        unplaced = _sightings(at, rows)
        for is_same in tests:
            for new in list(unplaced):
                earlier = (one for one in reversed(reports) if one[-1].at < at and is_same(one[-1], new))
                if report := next(earlier, None):
                    report.append(new)
                    unplaced.remove(new)
        reports += ([new] for new in unplaced)
    return reports


def _began_alike(last: _Sighting, new: _Sighting) -> bool:
    return new.began is not None and new.began == last.began


def _next_edition(editions: Sequence[datetime], after: datetime) -> datetime | None:
    place = bisect_right(editions, after)
    return editions[place] if place < len(editions) else None


def _faults_in(report: list[_Sighting], editions: Sequence[datetime]) -> Iterator[ListedFault]:
    for kind in dict.fromkeys(kind for sighting in report for kind in sighting.kinds):
        place = 0
        for has_kind, sightings in groupby(report, key=lambda sighting: kind in sighting.kinds):
            run = list(sightings)
            is_a_change, place = place > 0, place + len(run)
            if not has_kind:
                continue
            first, last = run[0], run[-1]
            began = max(first.at, last.began or first.at) if is_a_change else last.began or first.at
            lacking = (
                report[place].at if place < len(report) else _next_edition(editions, max(last.at, began))
            )
            ended = last.kinds[kind].time("ended") or lacking
            listings = [sighting.kinds[kind] for sighting in run]
            yield ListedFault(began, ended and max(ended, began), listings, is_a_change)
