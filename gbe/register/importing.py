"""Planning and applying changes to the register. SQL judges every row; this hands them over."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, NamedTuple

import msgspec

from gbe.errors import UserError
from gbe.register.cells import COLUMNS, REGISTER, is_blank
from gbe.register.editions import (
    Whole,
    follow_later_editions,
    later_editions,
    missing_aids,
    record_edition,
    with_known_ends,
)
from gbe.register.history import typed_moment
from gbe.register.repeated_numbers import with_numbers_told_apart
from gbe.register.whereabouts import far_from_the_rest, whereabouts
from gbe.runtime.garbage import collector_paused
from gbe.store.connection import Connection, stored_zone
from gbe.store.imports import recorded_import
from gbe.tables.normalised_rows import Entry, row_normaliser
from gbe.tables.plan import WHOLE_ROW, BadRows, Outcome, Place, Plan, first_of
from gbe.tables.reading import Row, TableContents
from gbe.tables.spellings import without_float_noise

Expect = Literal["new", "existing"]

_RESULTS_AT_ONCE = 2000
_ENTER = """gbe.enter_aids(
    $1, skip_bad => true, dry_run => $2, expect => $3, labels => $4, at => $5, from_start => $6, comment => $7)"""


@dataclass(frozen=True)
class RegisterPlan(Plan):
    # What concerns the import as a whole, such as the aids that the file lacks.
    notes: Sequence[str] = ()

    def moves_figures(self) -> bool:
        """Whether the rows bear on past time, even if the import as a whole was given no time."""
        dated = {"established", "retired_since", "status_since"}
        return self.changes_the_past() or any(
            outcome.action == "change" and outcome.after.keys() & dated for outcome in self.outcomes
        )


class _How(NamedTuple):
    """How rows are to be entered."""

    at: datetime | None = None
    from_start: bool = False
    whole: Whole | None = None
    comment: str = ""
    expect: Expect | None = None
    discovered: bool = False


class _Remarks(NamedTuple):
    """What is still needed of an entry once SQL has it."""

    problems: dict[str, str] | None
    warnings: dict[str, str] | None
    latitude: str | None
    longitude: str | None


async def plan_import(
    connection: Connection,
    reading: TableContents,
    *,
    from_start: bool = False,
    at: str | None = None,
    whole: Whole | None = None,
) -> RegisterPlan:
    """What `apply_import` would do now. It changes nothing."""
    how = _How(await typed_moment(connection, at), from_start, whole)
    return await _enter(connection, reading, how, dry_run=True)


async def apply_import(
    connection: Connection,
    reading: TableContents,
    *,
    skip_bad: bool = False,
    from_start: bool = False,
    at: str | None = None,
    whole: Whole | None = None,
    comment: str = "",
) -> RegisterPlan:
    """Stores every row or none, and raises BadRows if none. With `skip_bad` it stores the good ones.

    The given columns hold from now, from the time `at` as a user types it, or with `from_start` for all of each
    aid's past.
    """
    how = _How(await typed_moment(connection, at), from_start, whole, comment)
    return await _apply(connection, reading, how, skip_bad)


async def import_rows(
    connection: Connection,
    rows: Iterable[Mapping[str, str]],
    *,
    discovered: bool = False,
    skip_bad: bool = False,
) -> Plan:
    """Adds and updates aids. `discovered` only adds aids marked real, which the daemon may do."""
    filled = ({column: text for column, text in row.items() if not is_blank(column, text)} for row in rows)
    reading = TableContents(
        [Row(f"entry {place}", cells) for place, cells in enumerate(filled, 1)], decimal_mark="."
    )
    return await _apply(connection, reading, _How(discovered=discovered), skip_bad)


async def save_aid(
    connection: Connection,
    fields: Mapping[str, str | None],
    expect: Expect,
    *,
    from_start: bool = False,
    at: str | None = None,
    comment: str = "",
) -> Outcome:
    """Adds or changes one aid, as from a form. Nothing is stored if the outcome has `problems`.

    A field that is absent stays as it is. An empty one is cleared, except the key, which a form cannot
    show: only None clears that.
    """
    cells: dict[str, str | None] = {}
    for column, text in fields.items():
        if text is not None and not is_blank(column, text):
            cells[column] = text
        elif text is None or column != "key":
            cells[column] = None
    how = _How(await typed_moment(connection, at), from_start, comment=comment, expect=expect)
    plan = await _enter(connection, TableContents([Row("the form", cells)]), how)
    return plan.outcomes[0]


async def days_out_of_reach(connection: Connection, since: datetime | None = None) -> list[str]:
    """A warning, if a change from that time, or from the start, cannot reach the oldest figures."""
    first_day = await connection.fetchval(
        """select (journal_floor at time zone time_zone)::date from gbe_store.setting
           where coalesce($1 < journal_floor, true)""",
        since,
    )
    return (
        [f"the days before {first_day} keep their figures, because their journal is gone"]
        if first_day
        else []
    )


async def _apply(connection: Connection, reading: TableContents, how: _How, skip_bad: bool) -> RegisterPlan:
    # SQL would stop at the first bad row. Skipping them and rolling back lets the user see them all.
    async with recorded_import(connection, "register", reading.file_name, reading.digest) as record:
        plan = await _enter(connection, reading, how)
        record.counts = plan.counts()
        if plan.counts()["bad"] and not skip_bad:
            raise BadRows(plan)
    return plan


async def _enter(
    connection: Connection, reading: TableContents, how: _How, dry_run: bool = False
) -> RegisterPlan:
    if how.whole and how.from_start:
        raise UserError("a file that corrects the past cannot be the whole register as well")
    if how.whole and reading.is_one_page:
        raise UserError(f"the file is only one page of a longer list, so it is not the whole of {how.whole}")
    spell = row_normaliser(REGISTER, reading.locale(await stored_zone(connection)))
    is_a_file = how.expect is None and not how.discovered
    noisy = await _noisy_numbers(connection) if is_a_file else {}
    rows = list(reading.rows)
    notes: list[str] = []
    if reading.repeated_numbers:
        rows, repeats = await with_numbers_told_apart(connection, rows)
        notes += first_of(repeats)
    remarks: list[_Remarks] = []
    listed: set[str | None] = set()

    # One at a time, here and below: fresh memory for every row would cost more than the work.
    def encoded(row: Row) -> msgspec.Raw:
        entry = spell(row)
        if (number := entry.columns.get("number")) in noisy:
            number = entry.columns["number"] = noisy[number]
        if how.whole and how.whole.retire_missing and number and "retired_since" not in entry.columns:
            # An aid that an earlier edition lacked is back.
            entry.columns.setdefault("retired", "false")
        listed.add(number)
        remarks.append(_remarks_on(entry))
        return msgspec.Raw(msgspec.json.encode(entry.columns))

    with collector_paused():
        entries = list(map(encoded, rows))
    missing: list[str] = []
    if is_a_file:
        missing, said = await missing_aids(connection, listed, how.whole, how.at)
        notes += said
        for number in missing:
            rows.append(Row(f"aid {number}, which the file lacks", {}))
            remarks.append(_Remarks(None, None, None, None))
            entries.append(msgspec.Raw(msgspec.json.encode({"number": number, "retired": True})))
    later: list[datetime] = []
    if how.whole and how.at and (later := await later_editions(connection, how.at)):
        entries = await with_known_ends(connection, entries, how.at)
    arguments: list[Any] = [msgspec.json.encode(entries).decode()]
    del entries
    # What the later editions make of this one shows only once it is stored, so a dry run stores it and takes it back.
    is_a_trial = dry_run and bool(later)
    if how.discovered:
        call = "gbe.add_discovered_aids($1, skip_bad => true)"
    else:
        call = _ENTER
        labels = [row.label for row in rows]
        arguments += [dry_run and not is_a_trial, how.expect, labels, how.at, how.from_start, how.comment]
    outcomes: list[Outcome] = []
    async with connection.transaction():
        if is_a_trial:
            await connection.execute("savepoint trial")
        query = f"select place - 1, number, action, before, after, problems, warnings from {call}"
        results = await connection.cursor(query, *arguments)
        while some := await results.fetch(_RESULTS_AT_ONCE):
            with collector_paused():
                outcomes += (_outcome(rows[at], remarks[at], rest, how.from_start) for at, *rest in some)
        notes += await follow_later_editions(connection, later, listed, missing)
        if is_a_trial:
            await connection.execute("rollback to savepoint trial")
        elif is_a_file and how.at and not dry_run:
            await record_edition(connection, listed, how.whole, how.at)
    if (how.at or how.from_start) and any(outcome.action == "change" for outcome in outcomes):
        notes += await days_out_of_reach(connection, how.at)
    places = _places(outcomes, remarks) if dry_run else []
    far, _ = found = far_from_the_rest(places)
    where = whereabouts(places, found)
    return RegisterPlan(
        outcomes, reading.headings, reading.advice, where, COLUMNS, places=places, far=far, notes=notes
    )


def _remarks_on(entry: Entry) -> _Remarks:
    columns, problems, warnings = entry
    if "\ufffd" in (name := columns.get("name") or ""):
        warnings["name"] = f"{name!r} lost a letter before it reached this file"
    return _Remarks(problems or None, warnings or None, columns.get("latitude"), columns.get("longitude"))


def _outcome(row: Row, remarks: _Remarks, result: list[Any], from_start: bool) -> Outcome:
    number, action, *objects = result
    before, after, problems, warnings = map(msgspec.json.decode, objects)
    if row.problem:
        problems = {WHOLE_ROW: row.problem}
    elif remarks.problems:
        problems |= remarks.problems
    if remarks.warnings and action in ("add", "change"):
        warnings |= {name: text for name, text in remarks.warnings.items() if name in (*after, WHOLE_ROW)}
    return Outcome(row.label, number, action, before, after, problems, warnings, from_start)


async def _noisy_numbers(connection: Connection) -> dict[str | None, str]:
    """An aid that is stored as 36826.700000000004 is still the one that a file means by 36826.7."""
    stored = await connection.fetchval(
        r"select array(select number from gbe.register where number ~ '\.\d{6}')"
    )
    noisy: dict[str | None, str] = {
        clean: number for number in stored if (clean := without_float_noise(number)) != number
    }
    for (taken,) in await connection.fetch(
        "select number from gbe.register where number = any ($1)", list(noisy)
    ):
        del noisy[taken]
    return noisy


def _places(outcomes: list[Outcome], remarks: list[_Remarks]) -> list[Place]:
    return [
        Place(outcome.number or "", outcome.label, float(north), float(east))
        for outcome, (_, _, north, east) in zip(outcomes, remarks, strict=True)
        if not outcome.problems and north and east
    ]
