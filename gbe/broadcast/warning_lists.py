"""Reading the warnings on record, their trail, and what still has to be sent."""

import json
import re
from collections.abc import Collection
from typing import Any

from asyncpg import Record

from gbe.errors import UserError
from gbe.runtime.tables import Table, named
from gbe.store.connection import Connection, fetch_table

STATES = ("in force", "replaced", "cancelled", "sent", "withdrawn")
LARGEST_ID = 2**31 - 1

_REFERENCE = re.compile(r"(?:(.*\S)\s+)?0*([0-9]{1,5})/(?:20)?([0-9]{2})")
_MATCHING = """
    select * from gbe.warnings
    where ($1 = '' or number = $1) and ($2 = '' or series = upper($2)) and ($3 = '' or state = $3)
"""
_DUE = """
    select * from gbe.warnings_due where $1::text[] is null or number = any ($1)
    order by due = 'no warning', due = 'changed', since desc, number
"""
_IN_FORCE = """
    select w.*, d.due from gbe.warnings w left join gbe.warnings_due d on d.warning_id = w.id and d.number = $1
    where w.number = $1 and w.state = 'in force' order by d.due nulls last, w.id
"""
_TRAIL = """
    select at, author, reference, number, action, before, after, comment from gbe.warning_changes
    where ($1::integer is null or warning_id = $1) and ($2 = '' or number = $2) order by id desc
"""


async def matching_warnings(
    connection: Connection,
    number: str = "",
    series: str = "",
    state: str = "",
    offset: int = 0,
    limit: int | None = None,
) -> Table:
    """Those in force first, and then the newest. What is empty matches all."""
    query = f"{_MATCHING} order by state <> 'in force', issued_at desc, id desc offset $4 limit $5"
    return await fetch_table(connection, query, number, series, state, offset, limit)


async def warnings_after(
    connection: Connection, number: str, series: str, state: str, after_id: int, limit: int
) -> list[Record]:
    query = f"{_MATCHING} and id > $4::bigint order by id limit $5"
    return await connection.fetch(query, number, series, state, after_id, limit)


async def find_warning(connection: Connection, warning_id: int) -> Record | None:
    return await connection.fetchrow("select * from gbe.warnings where id = $1", warning_id)


async def get_warning(connection: Connection, warning_id: int) -> Record:
    if (warning := await find_warning(connection, warning_id)) is None:
        raise UserError(f"there is no warning {warning_id}")
    return warning


async def warning_named(connection: Connection, name: str, series: str | None = None) -> Record:
    """By "LOCAL 12/26", by "12/26" if one series has that, or by the number of an aid that has one in force."""
    name, found = " ".join(name.split()), []
    if parts := _REFERENCE.fullmatch(name):
        query = "select * from gbe.warnings where coalesce(series = upper($1), true) and serial = $2 and year = $3"
        found = await connection.fetch(query, parts[1], int(parts[2]), 2000 + int(parts[3]))
    found = found or await in_force_for(connection, name)
    if len(found) > 1 and series:
        found = [row for row in found if row["series"] == series.upper()] or found
    if not found:
        raise UserError(
            f"{name!r} is neither a warning on record, such as 'LOCAL 12/26', nor an aid with one in force"
        )
    if len(found) > 1:
        raise UserError(f"{name!r} could be {' or '.join(row['reference'] for row in found)}: name one")
    return found[0]


async def in_force_for(connection: Connection, number: str) -> list[Record]:
    """An aid's warnings in force. Those that are out of date come first, and `due` says why."""
    return await connection.fetch(_IN_FORCE, number)


async def due_table(connection: Connection, numbers: Collection[str] | None = None) -> Table:
    """Warnings that are out of date, since those mislead ships, and then the newest trouble that has none."""
    return await fetch_table(connection, _DUE, None if numbers is None else list(numbers))


async def warnings_due(
    connection: Connection, numbers: Collection[str] | None = None
) -> list[dict[str, Any]]:
    return named(await due_table(connection, numbers))


async def trail(connection: Connection, warning_id: int | None = None, number: str = "") -> Table:
    """Newest first."""
    table = await fetch_table(connection, _TRAIL, warning_id, number)
    rows = [
        [*row[:5], _changes_in_words(json.loads(row[5]), json.loads(row[6])), row[7]]
        for row in map(tuple, table.rows)
    ]
    return Table(("at", "author", "reference", "number", "action", "changes", "comment"), rows, table.zone)


def _changes_in_words(before: dict[str, Any], after: dict[str, Any]) -> str:
    def spell(value: Any) -> str:
        words = ", ".join(map(str, value)) if isinstance(value, list) else " ".join(str(value or "").split())
        return words or "none"

    return "; ".join(
        f"{name.replace('_', ' ')}: {f'{spell(before[name])} → ' if name in before else ''}{spell(value)}"
        for name, value in after.items()
        if name != "withdrawn" and (value or name in before)
    )
