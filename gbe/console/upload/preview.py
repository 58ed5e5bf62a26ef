"""What an upload shows of its changes before it stores them."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gbe.tables.cell_text import showable, tidy
from gbe.tables.hemispheres import CHOICES
from gbe.tables.plan import Action, Outcome, Place, Plan, first_of
from gbe.tables.reading import TableContents
from gbe.tables.table_kind import TableKind

_CHANGES_SHOWN = 200
_SPELLINGS_SHOWN = 60
_MOST_DOTS = 3000


class Spelling(NamedTuple):
    """A value of the file's that is none of its column's choices."""

    column: str
    text: str
    rows: int
    choices: Sequence[str] = ()


class Preview(NamedTuple):
    counts: Mapping[Action, int]
    problems: Sequence[str]
    spellings: Sequence[Spelling]
    notes: Sequence[str]
    changed: Sequence[Outcome]
    columns: Sequence[str]
    dots: Sequence[Place]
    far: Sequence[Place]
    digest: str
    # How many of the changes end a fault or a time out of service, or retire an aid.
    ended: int = 0
    to_confirm: str = ""


def preview_of(kind: TableKind, reading: TableContents, plan: Plan, notes: Sequence[str]) -> Preview:
    changed = [
        outcome for action in ("change", "add") for outcome in plan.outcomes if outcome.action == action
    ]
    problems = first_of(plan.problems(), _CHANGES_SHOWN)
    return Preview(
        plan.counts(),
        list(map(showable, [*plan.hints(), *problems])) if problems else [],
        _unknown_spellings(kind, reading, plan),
        list(map(showable, [*notes, *reading.notes, *plan.whereabouts, *first_of(plan.warnings())])),
        changed[:_CHANGES_SHOWN],
        plan.columns,
        _thinned(plan.places),
        list(plan.far[:_MOST_DOTS]),
        digest_of(plan),
        sum(outcome.ends_something() for outcome in changed),
        plan.to_confirm,
    )


def digest_of(plan: Plan) -> str:
    return hashlib.sha256(repr(plan.changes().rows).encode()).hexdigest()


def _unknown_spellings(kind: TableKind, reading: TableContents, plan: Plan) -> list[Spelling]:
    cells = {row.label: row.cells for row in reading.rows}
    found = Counter(
        (column, text)
        for outcome, column in plan.foreign_values()
        if kind.columns[column].choices
        and (text := tidy(cells.get(outcome.label, {}).get(column) or ""))
        # A translation could not say this one.
        and "=" not in text
    )
    words = [
        Spelling(column, text, rows, kind.columns[column].choices)
        for (column, text), rows in found.most_common(_SPELLINGS_SHOWN)
    ]
    letters = [
        Spelling(column, letter, rows, CHOICES[column.partition("_")[0]])
        for (column, letter), rows in reading.unknown_letters.items()
        if not kind.position_is_a_check
    ]
    return sorted(words + letters)


def _thinned(places: Sequence[Place]) -> Sequence[Place]:
    """One to each square of an ever coarser grid, so that no area with an aid in it goes blank."""
    side = 0.001
    while len(places) > _MOST_DOTS:
        places = list({(one.latitude // side, one.longitude // side): one for one in places}.values())
        side *= 2
    return places
