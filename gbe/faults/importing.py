"""Planning and applying the import of a fault log. SQL matches and judges every row; this hands them over."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, tzinfo
from typing import Any, Literal, NamedTuple

import msgspec
from asyncpg import Record

from gbe.errors import UserError
from gbe.faults import open_lists
from gbe.faults.entering import TIMES
from gbe.faults.listing import COLUMNS, local_time
from gbe.faults.open_lists import ListedRow, OpenList
from gbe.faults.table import FAULT_LOG
from gbe.store.connection import Connection, stored_zone
from gbe.store.imports import notes_on_import, recorded_import
from gbe.tables.advice import advice
from gbe.tables.normalised_rows import Entry, row_normaliser
from gbe.tables.plan import WHOLE_ROW, BadRows, Outcome, Plan, first_of
from gbe.tables.reading import Row, TableContents

# What a row is that resembles a stored fault which its file lacks: that fault, edited, or another.
SimilarRows = Literal["same", "new"]

_RESULTS = (
    "select number, action, before, after, problems, warnings, days_kept, fault_id from {} order by place"
)
_IMPORT = _RESULTS.format(
    "gbe.import_faults($1, skip_bad => true, dry_run => $2, comment => $3, labels => $4, similar_rows => $5)"
)
_IMPORT_LISTED = _RESULTS.format("gbe_store.import_listed_faults($1, $2, $3, $4)")
_LEFT_OUT = """
    select l.file_name, f.id, f.number, f.kind, f.began, f.state
    from gbe_store.faults_left_out($1) l join gbe.faults f on f.id = l.fault_id order by f.id
"""
# As a spreadsheet writes the aids 697.1 and 159: 697,1 and 159.0. Three digits may be thousands.
_RESPELT_NUMBER = re.compile(r"(\d+)(?:,|\.(?=0+$))(\d\d?)")
_POSITION = ("latitude", "longitude")
# A list that ends at least this many faults, and more than half of those that were open, may be cut short.
_MANY_ENDED = 10


class FaultPlan(NamedTuple):
    # It has an outcome for each fault, and a row may hold several.
    plan: Plan
    # What concerns the import as a whole, and must not be lost among the rows' warnings.
    notes: list[str]


async def plan_fault_import(
    connection: Connection,
    reading: TableContents,
    *,
    open_list: OpenList | None = None,
    similar_rows: SimilarRows | None = None,
) -> FaultPlan:
    """What `apply_fault_import` would do now. It changes nothing."""
    importer = _Importer(connection, reading, await stored_zone(connection), "a dry run", dry_run=True)
    return await (importer.enter_list(open_list) if open_list else importer.enter_log(similar_rows))


async def apply_fault_import(
    connection: Connection,
    reading: TableContents,
    file_name: str,
    *,
    skip_bad: bool = False,
    open_list: OpenList | None = None,
    similar_rows: SimilarRows | None = None,
) -> FaultPlan:
    """Stores every row or none, and raises BadRows if none. With `skip_bad` it stores the good ones."""
    zone = await stored_zone(connection)
    importer = _Importer(connection, reading, zone, f"Imported from {file_name}", dry_run=False)
    digest = reading.digest or hashlib.sha256(ascii(reading.rows).encode()).hexdigest()
    async with recorded_import(connection, "faults", file_name, digest) as record:
        done = await (importer.enter_list(open_list) if open_list else importer.enter_log(similar_rows))
        record.counts = done.plan.counts()
        if record.counts["bad"] and not skip_bad:
            raise BadRows(done.plan)
        if done.plan.to_confirm and not (open_list and open_list.confirmed):
            raise UserError(f"nothing was stored, because {done.plan.to_confirm}")
    return done._replace(notes=[*done.notes, *await notes_on_import(connection, record.id)])


class _Importer:
    def __init__(
        self, connection: Connection, reading: TableContents, zone: tzinfo, comment: str, dry_run: bool
    ) -> None:
        self._connection, self._reading, self._zone = connection, reading, zone
        self._comment, self._dry_run = comment, dry_run
        spell = row_normaliser(FAULT_LOG, reading.locale(zone))
        self._faults = [(row, entry) for row in reading.rows for entry in _entries(spell(row), reading)]
        self._labels = [row.label for row, _ in self._faults]
        self._days_kept: set[tuple[str, date]] = set()

    async def enter_log(self, similar_rows: SimilarRows | None) -> FaultPlan:
        entries = _as_json([entry.columns for _, entry in self._faults])
        results = await self._connection.fetch(
            _IMPORT, entries, self._dry_run, self._comment, self._labels, similar_rows
        )
        outcomes = [
            _with_remarks(self._outcome(row.label, result), row, entry)
            for (row, entry), result in zip(self._faults, results, strict=True)
        ]
        plan = self._plan(outcomes)
        notes = [
            *self._notes(plan),
            *await self._left_out([one["fault_id"] for one in results if one["fault_id"]]),
        ]
        if self._reading.how.lists_what_is_open:
            how = advice("Give --open-at", on_a_page="Give the time at which they were open")
            notes.append(
                "the file lists only what is open, so without its date no fault ends, and a changed kind counts "
                f"from the fault's beginning. {how}"
            )
        return FaultPlan(plan, notes)

    async def enter_list(self, edition: OpenList) -> FaultPlan:
        connection, reading = self._connection, self._reading
        edition = await open_lists.with_its_name(connection, reading, edition)
        edition = edition._replace(at=edition.at.replace(microsecond=edition.at.microsecond // 1000 * 1000))
        open_lists.check_edition(reading, edition.at, await connection.fetchval("select clock_timestamp()"))
        rows, outcomes, unread, warnings = await self._checked_rows(edition)
        changes = await open_lists.changes_by_edition(
            connection, edition, reading.how.set.get("source"), rows, unread
        )
        entries = [{"fault_id": e.fault_id, "columns": e.columns, "marks": e.marks} for e in changes.entries]
        labels = [
            entry.label or f"fault {entry.fault_id or 'of another edition'}" for entry in changes.entries
        ]
        results = await connection.fetch(
            _IMPORT_LISTED, _as_json(entries), self._dry_run, self._comment, labels
        )
        for entry, label, result in zip(changes.entries, labels, results, strict=True):
            outcome = self._outcome(label, result)
            own = {"ended": entry.warning} if entry.warning else {}
            if entry.label or own or outcome.action != "keep":
                outcomes.append(
                    outcome._replace(warnings={**warnings.get(label, {}), **outcome.warnings, **own})
                )
        if not self._dry_run:
            listed = _as_json([{"aton_id": row.aton_id, "cells": row.cells} for row in rows])
            await connection.execute(
                "select gbe_store.keep_list_edition($1, $2, $3, $4, $5)",
                edition.name,
                edition.former_name,
                edition.at,
                unread,
                listed,
            )

        at = local_time(edition.at.isoformat(), self._zone)
        gone = sum(
            outcome.action == "change" and (outcome.after.get("ended") == at or "withdrawn" in outcome.after)
            for outcome in outcomes
        )
        plan = self._plan(outcomes)
        if gone >= _MANY_ENDED and 2 * gone > changes.were_open:
            how = advice("give --yes", on_a_page="confirm it in the preview")
            share = f"the list would end {gone} of the {max(gone, changes.were_open)} faults that were open"
            plan = replace(
                plan, to_confirm=f"{share}. It may be cut short, or another list. If it is right, {how}"
            )
        ended = [f"faults that end, because the list no longer has them: {gone}"] if gone else []
        kept = (
            [f"aids whose faults stay open, because a row of theirs is bad: {len(unread)}"] if unread else []
        )
        return FaultPlan(plan, [*changes.notes, *ended, *kept, *self._notes(plan, is_a_list=True)])

    async def _checked_rows(
        self, edition: OpenList
    ) -> tuple[list[ListedRow], list[Outcome], set[int], dict[str, Any]]:
        """The good rows; the outcomes of the others; the aids with a bad row; the warnings by row."""
        undated = {"began": edition.at.isoformat()}
        # A row that cannot be read may still name its aid.
        entries = [
            {"number": row.cells.get("number")} if row.problem else undated | _filled(entry.columns)
            for row, entry in self._faults
        ]
        results = await self._connection.fetch(
            "select * from gbe_store.check_listed_rows($1, $2)", _as_json(entries), self._labels
        )
        rows, others, unread, warnings = [], [], set(), {}
        for (row, entry), (aid, number, file_id, *objects, is_repeat) in zip(
            self._faults, results, strict=True
        ):
            said, problems, own_warnings = (msgspec.json.decode(one or "{}") for one in objects)
            cells = {
                name: value for name, value in said.items() if entry.columns.get(name) and name != "number"
            }
            problems |= open_lists.too_late(cells, edition.at, self._zone)
            action: Literal["bad", "keep"] = "bad" if problems else "keep"
            outcome = _with_remarks(
                Outcome(row.label, number, action, {}, {}, problems, own_warnings), row, entry
            )
            if problems or is_repeat:
                others.append(outcome)
                # A row that lies elsewhere is about another aid with the same number.
                unread |= (
                    {aid} if problems and aid and not problems.keys() & {"district", *_POSITION} else set()
                )
            else:
                rows.append(ListedRow(row.label, aid, number, cells | ({"id": file_id} if file_id else {})))
                warnings[row.label] = entry.warnings | own_warnings
        return rows, others, unread, warnings

    def _outcome(self, label: str, result: Record) -> Outcome:
        number, action, *objects, days, _ = result
        before, after, problems, warnings = map(msgspec.json.decode, objects)
        for values in (before, after):
            values |= {
                column: local_time(values[column], self._zone) for column in TIMES if values.get(column)
            }
        self._days_kept.update((number, day) for day in days)
        return Outcome(label, number, action, before, after, problems, warnings)

    def _plan(self, outcomes: Sequence[Outcome]) -> Plan:
        causes = {cause for outcome in outcomes for cause in outcome.problems.values()}
        hints = [self._reading.advice]
        if any(cause.startswith("it may be an edited row") for cause in causes):
            hints.append(
                "say whether such rows are the stored faults or new ones, "
                + advice("with --similar-rows same or new", on_a_page="under Similar rows")
            )
        return Plan(outcomes, self._reading.headings, "; ".join(filter(None, hints)), columns=COLUMNS)

    async def _left_out(self, stated: list[int]) -> list[str]:
        if not (faults := await self._connection.fetch(_LEFT_OUT, stated)):
            return []
        named = [
            f"fault {fault_id} (aid {number}, {kind}, {began.astimezone(self._zone).date()}, {state})"
            for _, fault_id, number, kind, began, state in faults
        ]
        return [
            f"faults whose rows were in {faults[0]['file_name']}, and are missing from this file: {len(faults)}. "
            f"They stay as they are, so withdraw any that was deleted as a mistake: {', '.join(first_of(named))}"
        ]

    def _notes(self, plan: Plan, is_a_list: bool = False) -> Iterator[str]:
        if self._days_kept:
            numbers, days = zip(*self._days_kept, strict=True)
            how = advice("with gbe correct", on_a_page="on each day's page")
            yield (
                f"days that keep their stored figures, because their journal is gone: {len(days)}, "
                f"from {min(days)} to {max(days)}. The import marks them for review: enter the time by hand "
                f"{how}. Their aids are {', '.join(first_of(sorted(set(numbers))))}"
            )
        added = [outcome.after for outcome in plan.outcomes if outcome.action == "add"]
        if still_open := sum(not (values.get("ended") or values.get("withdrawn")) for values in added):
            cause = "" if is_a_list or "ended" in plan.headings else ", since the file has no column ended"
            yield f"new faults that are open, and so raise alarms{cause}: {still_open}"


def _as_json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def _filled(columns: dict[str, str | None]) -> dict[str, str]:
    return {name: value for name, value in columns.items() if value is not None}


def _with_remarks(outcome: Outcome, row: Row, entry: Entry) -> Outcome:
    """Adds what was found before SQL saw the row."""
    problems = {WHOLE_ROW: row.problem} if row.problem else {**outcome.problems, **entry.problems}
    warnings = {**(entry.warnings if outcome.after else {}), **outcome.warnings}
    return outcome._replace(problems=problems, warnings=warnings)


def _entries(entry: Entry, reading: TableContents) -> list[Entry]:
    """One for each kind that the row names."""
    columns = entry.columns
    if found := _RESPELT_NUMBER.fullmatch(columns.get("number") or ""):
        columns.setdefault("other_number", f"{found[1]}.{found[2]}" if found[2].strip("0") else found[1])
    if name := open_lists.default_name(reading, columns.pop("list_name", None)):
        columns["list"] = name
    # These only check the aid's number, so one that cannot be read is no reason to refuse the fault.
    for column in (*_POSITION, "district"):
        if cause := entry.problems.pop(column, None):
            del columns[column]
            entry.warnings[column] = f"it is not checked against the aid's: {cause}"
    if "/" not in (kinds := columns.get("kind") or ""):
        return [entry]
    return [entry._replace(columns=columns | {"kind": kind}) for kind in kinds.split("/")]
