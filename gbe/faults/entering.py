"""Adding, ending, changing and withdrawing a fault. SQL judges each, and keeps the trail.

Values are as a user types them. A time is ISO 8601, in the configured zone unless it has an offset.
"""

import json
from collections.abc import Mapping
from datetime import datetime, tzinfo

from gbe.errors import UserError
from gbe.faults.kinds import kind_named
from gbe.runtime.clock import parse_moment
from gbe.store.connection import Connection, stored_zone

TIMES = ("began", "ended", "reported", "last_seen_working")
LARGEST_ID = 2**31 - 1


async def add_fault(
    connection: Connection,
    number: str,
    kind: str,
    comment: str,
    *,
    began: str | None = None,
    ended: str | None = None,
    reported: str | None = None,
    last_seen_working: str | None = None,
    source: str | None = None,
) -> int:
    """Returns its id. `began` and `reported` are now unless given."""
    zone = await stored_zone(connection)
    typed = zip(TIMES, (began, ended, reported, last_seen_working), strict=True)
    times = [_moment(column, text, zone) for column, text in typed]
    query = "select gbe.add_fault($1, $2, $3, $4, $5, $6, $7, $8)"
    fault_id: int = await connection.fetchval(query, number, _kind(kind), comment, *times, source)
    return fault_id


async def end_fault(connection: Connection, fault_id: int, comment: str, *, at: str | None = None) -> None:
    moment = _moment("ended", at, await stored_zone(connection))
    await connection.execute("select gbe.end_fault($1, $2, $3)", fault_id, comment, moment)


async def change_fault(
    connection: Connection, fault_id: int, columns: Mapping[str, str | bool | None], comment: str
) -> None:
    """Changes the columns of gbe.faults that are named. None or an empty text clears one."""
    zone = await stored_zone(connection)
    values = dict(columns)
    for column, typed in columns.items():
        if isinstance(typed, str) and column == "kind":
            values[column] = _kind(typed)
        elif isinstance(typed, str) and column in TIMES:
            moment = _moment(column, typed, zone)
            values[column] = None if moment is None else moment.isoformat()
    await connection.execute("select gbe.change_fault($1, $2, $3)", fault_id, json.dumps(values), comment)


async def withdraw_fault(connection: Connection, fault_id: int, comment: str) -> None:
    await connection.execute("select gbe.withdraw_fault($1, $2)", fault_id, comment)


def _kind(typed: str) -> str:
    try:
        return kind_named(typed)
    except ValueError as error:
        raise UserError(f"kind: {error}") from None


def _moment(column: str, typed: str | None, zone: tzinfo) -> datetime | None:
    if typed is None or not typed.strip():
        return None
    try:
        moment = parse_moment(typed, zone)
    except UserError as error:
        raise UserError(f"{column}: {error}") from None
    # The first and last years cannot be moved between zones.
    if not 1 < moment.year < 9999:
        raise UserError(f"{column}: {typed} is {'before 1970' if moment.year == 1 else 'in the future'}")
    return moment
