"""Importing inspections from a file. A row is the visit to its aid on its day."""

from dataclasses import replace
from pathlib import Path

import msgspec

from gbe.errors import UserError
from gbe.register.cells import AID_NUMBER
from gbe.store.connection import Connection, stored_zone
from gbe.store.imports import recorded_import
from gbe.tables import moments
from gbe.tables.cell_text import Locale
from gbe.tables.grid import advice_on_mapping
from gbe.tables.normalised_rows import row_normaliser
from gbe.tables.plan import WHOLE_ROW, Action, BadRows, Outcome, Plan
from gbe.tables.reading import TableContents
from gbe.tables.spellings import as_typed, yes_or_no
from gbe.tables.table_kind import EMPTY, Column, TableKind
from gbe.tables.time_columns import time_column


def _day_of_visit(text: str, locale: Locale) -> str:
    """Logs often give a time of day too. Only the day is kept."""
    try:
        return moments.day(text, locale)
    except ValueError:
        written = moments.as_written(text, locale)
    try:
        return (written.astimezone(locale.zone) if written.tzinfo else written).date().isoformat()
    except OverflowError:
        raise ValueError(f"{text!r} is not a day on which an aid can have been visited") from None


INSPECTIONS = TableKind(
    "list of inspections",
    "inspections",
    {
        "number": replace(AID_NUMBER, rarer_names=("aid", "aton")),
        "date": replace(
            time_column(
                "inspected", "inspection", "visited", "visit", nouns=("day", "when", "last inspected")
            ),
            read=_day_of_visit,
            clearable=False,
        ),
        "inspector": Column(
            as_typed, ("inspected by", "visited by"), ("by", "crew", "technician"), blanks=EMPTY
        ),
        "note": Column(
            as_typed, ("notes",), ("comment", "comments", "remark", "remarks", "findings"), blanks=EMPTY
        ),
        "withdrawn": Column(yes_or_no, clearable=False),
    },
    Path(__file__).with_name("presets"),
)


async def plan_inspection_import(connection: Connection, contents: TableContents) -> Plan:
    """What `apply_inspection_import` would do now. It stores the rows and rolls back."""
    await (transaction := connection.transaction()).start()
    try:
        return await _enter(connection, contents)
    finally:
        await transaction.rollback()


async def apply_inspection_import(
    connection: Connection, contents: TableContents, *, skip_bad: bool = False
) -> Plan:
    """Stores every row or none, and raises BadRows if none. With `skip_bad` it stores the good ones."""
    async with recorded_import(connection, "inspections", contents.file_name, contents.digest) as record:
        plan = await _enter(connection, contents)
        record.counts = plan.counts()
        if plan.counts()["bad"] and not skip_bad:
            raise BadRows(plan)
    return plan


async def _enter(connection: Connection, contents: TableContents) -> Plan:
    rows = contents.rows
    if rows and "date" not in contents.headings and not any("date" in row.cells for row in rows):
        raise UserError(f"the file has no column date; {advice_on_mapping('date')}")
    spell = row_normaliser(INSPECTIONS, contents.locale(await stored_zone(connection)))
    outcomes: list[Outcome] = []
    # For each aid and day, the place of the first row that gives it, and that row's columns.
    visits: dict[tuple[str | None, ...], tuple[int, dict[str, str | None]]] = {}
    for place, row in enumerate(rows):
        columns, problems, warnings = spell(row)
        missing = {name: "is required" for name in ("number", "date") if name not in columns}
        problems = {WHOLE_ROW: row.problem} if row.problem else missing | problems
        if columns.pop("withdrawn", None) == "yes":
            warnings = {WHOLE_ROW: "it is marked as withdrawn, so it is left out"}
        elif not problems:
            first, given = visits.setdefault((columns["number"], columns["date"]), (place, columns))
            if given != columns:
                problems = {WHOLE_ROW: f"{rows[first].label} gives this aid's visit on that day differently"}
        action: Action = "bad" if problems else "keep"
        outcomes.append(Outcome(row.label, columns.get("number"), action, {}, {}, problems, warnings))

    entries = msgspec.json.encode([columns for _, columns in visits.values()]).decode()
    results = await connection.fetch("select * from gbe_store.import_inspections($1)", entries)
    for (place, _), (done, before, after, warning, problem) in zip(visits.values(), results, strict=True):
        outcomes[place] = outcomes[place]._replace(
            action=done,
            before=msgspec.json.decode(before),
            after=msgspec.json.decode(after),
            problems={WHOLE_ROW: problem} if problem else {},
            warnings={WHOLE_ROW: warning} if warning else outcomes[place].warnings,
        )
    return Plan(outcomes, contents.headings, contents.advice, columns=tuple(INSPECTIONS.columns))
