"""The form of a page that imports a table: its file, kept from the preview on, and how to read it."""

import base64
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Literal, NamedTuple

from gbe.console.guard import LARGEST_REQUEST_MB
from gbe.console.visit import BadFields, Visit
from gbe.errors import UserError
from gbe.register.plan import Action, Outcome, Plan, first_of
from gbe.register.preset import shipped_preset
from gbe.register.reading import ReadOptions
from gbe.register.table_kind import TableKind

# The file comes back in the preview's form as Base64, which is a third longer.
_LARGEST_FILE_MB = LARGEST_REQUEST_MB * 5 // 8
_CHANGES_SHOWN = 200
_DATE_ORDERS: dict[str, Literal["dmy", "mdy"]] = {"dmy": "dmy", "mdy": "mdy"}


class Preview(NamedTuple):
    counts: Mapping[Action, int]
    problems: Sequence[str]
    notes: Sequence[str]
    changed: Sequence[Outcome]
    columns: Sequence[str]
    digest: str


def uploaded_file(visit: Visit) -> tuple[str, bytes]:
    """The file just chosen, or else the one that the form has kept."""
    if "file" in visit.files:
        name, content = visit.files["file"]
        if len(content) > _LARGEST_FILE_MB * 2**20:
            raise BadFields({"file": f"a file may have {_LARGEST_FILE_MB} MB"})
        visit.form.update(kept_name=name, kept=base64.b64encode(content).decode())
    with suppress(ValueError):
        if visit.form["kept_name"]:
            return visit.form["kept_name"], base64.b64decode(visit.form["kept"])
    raise BadFields({"file": "choose a file"})


def read_options(visit: Visit, kind: TableKind) -> ReadOptions:
    form = visit.form
    with _blaming("map"):
        mapped = {kind.column_named(name): heading for name, heading in _pairs(form["map"])}
    with _blaming("set"):
        filled = {kind.column_named(name): value for name, value in _pairs(form["set"])}
    values: dict[str, dict[str, str]] = {}
    with _blaming("value"):
        for name, pair in _pairs(form["value"], ":"):
            values.setdefault(kind.column_named(name), {}).update(_pairs(pair))
    only: dict[str, list[str]] = {}
    with _blaming("only"):
        for heading, pattern in _pairs(form["only"]):
            only.setdefault(heading, []).append(pattern)
    return ReadOptions(
        mapped,
        filled,
        form["clear"].replace(",", " ").split(),
        form["encoding"].strip() or None,
        form["sheet"].strip() or None,
        values,
        only,
        form["crs"].strip() or None,
        _DATE_ORDERS.get(form["date_order"]),
        shipped_preset(kind, form["preset"]) if form["preset"] else None,
    )


def preview_of(plan: Plan, notes: Sequence[str]) -> Preview:
    changed = [
        outcome for action in ("change", "add") for outcome in plan.outcomes if outcome.action == action
    ]
    problems = first_of(plan.problems(), _CHANGES_SHOWN)
    return Preview(
        plan.counts(),
        [*problems, *plan.hints()] if problems else [],
        [*notes, *plan.whereabouts, *first_of(plan.warnings())],
        changed[:_CHANGES_SHOWN],
        plan.columns,
        _digest(plan),
    )


def _digest(plan: Plan) -> str:
    return hashlib.sha256(repr(plan.changes().rows).encode()).hexdigest()


def check_previewed(visit: Visit, plan: Plan) -> None:
    if _digest(plan) != visit.form["previewed"]:
        raise UserError("nothing was stored, because the changes are no longer those shown: preview again")


@contextmanager
def _blaming(field: str) -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise BadFields({field: str(error)}) from None


def _pairs(lines: str, mark: str = "=") -> Iterator[tuple[str, str]]:
    for line in filter(str.strip, lines.splitlines()):
        before, found, after = line.partition(mark)
        if not found:
            raise UserError(f"{line!r} has no {mark}")
        yield before.strip(), after.strip()
