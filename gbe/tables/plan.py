"""What an import would do, or did, to each aid. Keys never appear in it."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from gbe.errors import UserError
from gbe.runtime.tables import Table
from gbe.tables.advice import advice

Action = Literal["add", "change", "keep", "bad"]

# Stands for the column in a problem or a warning that concerns the whole row.
WHOLE_ROW = ""

_MOST_TRIED = 5000
_FOREIGN_VALUE = re.compile("is not one of|is neither|is not a whole number")


class Outcome(NamedTuple):
    label: str
    number: str | None
    action: Action
    # The columns that change. For a new aid, `after` has those that were given.
    before: Mapping[str, Any]
    after: Mapping[str, Any]
    # Column to cause.
    problems: Mapping[str, str]
    warnings: Mapping[str, str]
    # Whether the change holds for all of the aid's past.
    from_start: bool = False

    def changes_service_status(self) -> bool:
        return "status" in self.after or (self.action == "change" and "retired" in self.after)

    def ends_something(self) -> bool:
        """Whether it ends a fault or a time out of service, or retires an aid."""
        ends = self.after.get("ended") and not self.before.get("ended")
        return self.action == "change" and bool(ends or self.after.get("retired") is True)

    def changes_the_past(self) -> bool:
        return "logged_since" in self.after or (self.from_start and self.action == "change")


class Place(NamedTuple):
    number: str
    label: str
    latitude: float
    longitude: float


@dataclass(frozen=True)
class Plan:
    outcomes: Sequence[Outcome]
    headings: Mapping[str, str]
    # The reading's, for a refusal.
    advice: str = ""
    # For a dry run: where the aids lie, and which lie far from the others.
    whereabouts: Sequence[str] = ()
    # The order in which to list changes, if not that of each outcome.
    columns: Sequence[str] = ()
    # For a dry run: each good row that has a position.
    places: Sequence[Place] = ()
    # Those of them that lie far from the others.
    far: Sequence[Place] = ()
    # Why it is stored only if the user confirms it. Empty if it needs no confirmation.
    to_confirm: str = ""

    def counts(self) -> Counter[Action]:
        return Counter(outcome.action for outcome in self.outcomes)

    def is_worth_trying(self) -> bool:
        """Whether a preview should work out its figures. That stores it for a moment, which a large one must not."""
        counts = self.counts()
        return 0 < counts["add"] + counts["change"] <= _MOST_TRIED

    def changes_service_status(self) -> bool:
        """If so, past figures are out of date until the daemon, or `settle`, has taken the change up."""
        return any(outcome.changes_service_status() for outcome in self.outcomes)

    def changes_the_past(self) -> bool:
        """If so, figures must be worked out again, perhaps for years."""
        return any(outcome.changes_the_past() for outcome in self.outcomes)

    def problems(self) -> list[str]:
        return [text for outcome in self.outcomes for text in self._located(outcome, outcome.problems)]

    def warnings(self) -> list[str]:
        return [text for outcome in self.outcomes for text in self._located(outcome, outcome.warnings)]

    def foreign_values(self) -> Iterator[tuple[Outcome, str]]:
        """Each row and column in which the file has a word of its own."""
        for outcome in self.outcomes:
            for column, cause in outcome.problems.items():
                if column in self.headings and _FOREIGN_VALUE.search(cause):
                    yield outcome, column

    def hints(self) -> list[str]:
        """What to try about the bad rows."""
        foreign = {column: self.headings[column] for _, column in self.foreign_values()}
        hints = [
            f"if the file's {heading} means something else, "
            + advice(
                f"leave it unread with --map {column}= or translate it with --value {column}:THEIRS=OURS",
                on_a_page="choose Not read above it, or translate its values",
            )
            for column, heading in foreign.items()
        ]
        return [*filter(None, [self.advice]), *hints]

    def changes(self) -> Table:
        """A row for each column that gets a new value."""
        rows = [
            (
                outcome.label,
                outcome.number,
                outcome.action,
                name,
                outcome.before.get(name),
                outcome.after[name],
            )
            for outcome in self.outcomes
            for name in self.columns or outcome.after
            if name in outcome.after
        ]
        return Table(["where", "number", "action", "column", "old", "new"], rows)

    def _located(self, outcome: Outcome, causes: Mapping[str, str]) -> Iterator[str]:
        for column, cause in causes.items():
            heading = self.headings.get(column, column)
            name = column if heading.lower() in (column, "") else f"{heading} ({column})"
            yield f"{outcome.label}, column {name}: {cause}" if column else f"{outcome.label}: {cause}"


def first_of(messages: Sequence[str], most: int = 20) -> list[str]:
    return [*messages[:most], f"and {len(messages) - most} more"] if len(messages) > most else list(messages)


class BadRows(UserError):
    """Nothing was stored."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        summary = f"nothing was stored; bad rows: {plan.counts()['bad']} of {len(plan.outcomes)}"
        hints = (f"Note: {hint}" for hint in plan.hints())
        super().__init__("\n  ".join([summary, *first_of(plan.problems()), *hints]))
