"""Importing times out of service from a file. SQL matches and judges every row; this hands them over."""

import re
from dataclasses import replace
from pathlib import Path

import msgspec

from gbe.errors import UserError
from gbe.register.cells import AID_NUMBER, STATUS_SPELLINGS
from gbe.register.service import KINDS
from gbe.store.connection import Connection, stored_zone
from gbe.store.imports import recorded_import
from gbe.tables.cell_text import Locale
from gbe.tables.grid import advice_on_mapping
from gbe.tables.normalised_rows import row_normaliser
from gbe.tables.plan import WHOLE_ROW, BadRows, Outcome, Plan
from gbe.tables.reading import TableContents
from gbe.tables.spellings import as_typed
from gbe.tables.table_kind import EMPTY, NOTHING, Column, TableKind
from gbe.tables.time_columns import time_column

_IMPORT = """
    select number, action, before, after, problem, warning
    from gbe.import_out_of_service($1, $2, skip_bad => true) order by place
"""


def _kind(text: str, _locale: Locale) -> str:
    if (kind := STATUS_SPELLINGS.get(re.sub("[ _-]", "", text.lower()))) not in KINDS:
        raise ValueError(f"{text[:60]!r} is not one of: {', '.join(KINDS)}")
    return kind


OUT_OF_SERVICE = TableKind(
    "list of times out of service",
    "times out of service",
    {
        "number": replace(AID_NUMBER, rarer_names=("aid", "aton")),
        "kind": Column(_kind, rarer_names=("type", "status"), choices=KINDS, clearable=False),
        "began": replace(time_column("began", "start", "started", nouns=("from", "lifted")), clearable=False),
        "ended": replace(
            time_column("ended", "end", nouns=("to", "until", "laid", "re-established")),
            blanks=NOTHING | {"open", "ongoing"},
        ),
        "comment": Column(
            as_typed, ("comments",), ("reason", "remark", "remarks"), blanks=EMPTY, clearable=False
        ),
    },
    Path(__file__).with_name("service_presets"),
)


async def plan_service_import(connection: Connection, reading: TableContents) -> Plan:
    """What `apply_service_import` would do now. Each row is judged beside the others, so it stores and rolls back."""
    await (transaction := connection.transaction()).start()
    try:
        return await _enter(connection, reading)
    finally:
        await transaction.rollback()


async def apply_service_import(
    connection: Connection, reading: TableContents, *, skip_bad: bool = False
) -> Plan:
    """Stores every row or none, and raises BadRows if none. With `skip_bad` it stores the good ones."""
    async with recorded_import(connection, "out-of-service", reading.file_name, reading.digest) as record:
        plan = await _enter(connection, reading)
        record.counts = plan.counts()
        if plan.counts()["bad"] and not skip_bad:
            raise BadRows(plan)
    return plan


async def _enter(connection: Connection, reading: TableContents) -> Plan:
    for column in ("kind", "began"):
        if (
            reading.rows
            and column not in reading.headings
            and not any(column in row.cells for row in reading.rows)
        ):
            raise UserError(f"the file has no column {column}; {advice_on_mapping(column)}")
    entries = list(
        map(row_normaliser(OUT_OF_SERVICE, reading.locale(await stored_zone(connection))), reading.rows)
    )
    unread = [
        {WHOLE_ROW: row.problem}
        if row.problem
        else {name: "is required" for name in ("number", "kind", "began") if name not in entry.columns}
        | entry.problems
        for row, entry in zip(reading.rows, entries, strict=True)
    ]
    readable = [entry.columns for entry, problems in zip(entries, unread, strict=True) if not problems]
    comment = f"Imported from {Path(reading.file_name).name}" if reading.file_name else "Imported"
    comment = comment.replace("\0", "").encode(errors="replace").decode()
    results = iter(await connection.fetch(_IMPORT, msgspec.json.encode(readable).decode(), comment))

    outcomes = []
    for row, entry, problems in zip(reading.rows, entries, unread, strict=True):
        if problems:
            outcomes.append(Outcome(row.label, entry.columns.get("number"), "bad", {}, {}, problems, {}))
            continue
        number, action, before, after, problem, warning = next(results)
        before, after = msgspec.json.decode(before), msgspec.json.decode(after)
        warnings = {WHOLE_ROW: warning} if warning else entry.warnings if after else {}
        if action == "add" and after["ended"] is None:
            del after["ended"]
            if "ended" not in reading.headings:
                warnings = {WHOLE_ROW: "the aid stays out of service, since the file has no column ended"}
        outcomes.append(
            Outcome(
                row.label, number, action, before, after, {WHOLE_ROW: problem} if problem else {}, warnings
            )
        )
    return Plan(outcomes, reading.headings, reading.advice, columns=tuple(OUT_OF_SERVICE.columns))
