"""Folding a list of alarms, so that a storm of one kind cannot bury the few that matter."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from asyncpg import Record

# So many alarms of one kind are a storm.
STORM = 10


@dataclass
class Fold:
    """A line of the list: an alarm with those that stand under it, or, with no `head`, a storm."""

    head: Record | None
    members: list[Record] = field(default_factory=list)


def _sort_of(alarm: Record) -> tuple[str, bool]:
    return alarm["kind"], alarm["acknowledged_at"] is None


def folded(alarms: Sequence[Record], *, storms: bool = True) -> list[Fold]:
    """Keeps their order. A storm stands where its first alarm would, and the new ones are a storm apart."""
    causes = {alarm["id"]: Fold(alarm) for alarm in alarms if alarm["aids"] is not None}
    alone = [alarm for alarm in alarms if alarm["under_alarm_id"] not in causes and alarm["id"] not in causes]
    sizes = Counter(map(_sort_of, alone))
    by_sort: dict[tuple[str, bool], Fold] = {}
    folds = []
    for alarm in alarms:
        if alarm["id"] in causes:
            folds.append(causes[alarm["id"]])
        elif alarm["under_alarm_id"] in causes:
            causes[alarm["under_alarm_id"]].members.append(alarm)
        elif not storms or sizes[sort := _sort_of(alarm)] < STORM:
            folds.append(Fold(alarm))
        elif sort in by_sort:
            by_sort[sort].members.append(alarm)
        else:
            by_sort[sort] = Fold(None, [alarm])
            folds.append(by_sort[sort])
    return folds
