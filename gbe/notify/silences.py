"""Entering, listing and cancelling timed silences."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from asyncpg import Record

from gbe.runtime.clock import parse_moment
from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table, stored_zone

LARGEST_ID = 2**31 - 1

_PENDING = "state in ('in force', 'planned')"
_LISTED = f"""
    select * from gbe.silences where $1 or {_PENDING}
    order by case when {_PENDING} then begins end, id desc offset $2 limit $3
"""
_OF_AID = f"""
    select * from gbe.silences
    where {_PENDING} and (number is null or number = $1) and ("group" is null or "group" = $2) order by begins, id
"""


class Scope(NamedTuple):
    """What is None matches all."""

    number: str | None = None
    group: str | None = None
    kind: str | None = None


class Entered(NamedTuple):
    """Times are in the configured zone."""

    id: int
    begins: datetime
    ends: datetime


async def enter(
    connection: Connection, scope: Scope, reason: str, begins: str | None, end: str | timedelta | None
) -> Entered:
    """Times are as a user types them: ISO 8601, in the configured zone unless they have an offset."""
    zone = await stored_zone(connection)
    first = parse_moment(begins, zone) if begins else None
    last = parse_moment(end, zone) if isinstance(end, str) else None
    if isinstance(end, timedelta):
        now = await connection.fetchval("select now()")
        # In UTC, since hours on the wall's clock are not all alike.
        last = max(first or now, now).astimezone(UTC) + end
    query = "select gbe.silence_alarms($1, $2, $3, $4, $5, $6)"
    silence_id = await connection.fetchval(query, reason, last, *scope, first)
    [times] = await connection.fetch("select begins, ends from gbe.silences where id = $1", silence_id)
    return Entered(silence_id, *(moment.astimezone(zone) for moment in times))


async def cancel(connection: Connection, silence_id: int, comment: str | None = None) -> None:
    await connection.execute("select gbe.cancel_silence($1, $2)", silence_id, comment)


async def listed(
    connection: Connection, *, everything: bool, offset: int = 0, limit: int | None = None
) -> Table:
    """Those in force or planned in the order of their beginnings, and then the rest, newest first."""
    return await fetch_table(connection, _LISTED, everything, offset, limit)


async def bearing_on(connection: Connection, number: str, group: str | None) -> list[Record]:
    """Those in force or planned that take in an aid."""
    return await connection.fetch(_OF_AID, number, group)
