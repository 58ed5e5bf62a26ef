"""Correcting an aid's day or GBE's own uptime, and the trail of corrections, newest first."""

from datetime import date

from asyncpg import Record

from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table
from gbe.store.listing import ROWS_A_PAGE

_TO_REVIEW = f"select * from gbe.days_to_review order by date, number, field limit {ROWS_A_PAGE}"
_UPTIME_TRAIL = f"select * from gbe.corrections where number is null order by id desc limit {ROWS_A_PAGE}"


async def correct(
    connection: Connection, number: str, day: date, field: str, correction_ms: int, comment: str
) -> int:
    """Returns the id of its entry in the trail."""
    query = "select gbe.correct($1, $2, $3, $4, $5)"
    entry: int = await connection.fetchval(query, number, day, field, correction_ms, comment)
    return entry


async def correct_uptime(connection: Connection, day: date, correction_ms: int, comment: str) -> int:
    """Returns the id of its entry in the trail."""
    entry: int = await connection.fetchval(
        "select gbe.correct_uptime($1, $2, $3)", day, correction_ms, comment
    )
    return entry


async def confirm(connection: Connection, number: str, day: date, comment: str) -> None:
    """Keeps the corrections of a day that is marked for review, and clears the mark."""
    await connection.execute("select gbe.confirm_corrections($1, $2, $3)", number, day, comment)


async def drop(connection: Connection, number: str, day: date, comment: str) -> None:
    """Withdraws every correction of the day."""
    await connection.execute("select gbe.drop_corrections($1, $2, $3)", number, day, comment)


async def days_in_question(connection: Connection, fault_id: int) -> list[Record]:
    """The `number` and `date` of each day whose corrections a change of this fault has left to keep or drop."""
    query = "select distinct number, date from gbe.corrections_in_question(array[$1::integer]) order by 1, 2"
    return await connection.fetch(query, fault_id)


async def trail(connection: Connection, offset: int = 0, limit: int | None = None) -> Table:
    query = "select * from gbe.corrections order by id desc offset $1 limit $2"
    return await fetch_table(connection, query, offset, limit)


async def day_trail(connection: Connection, number: str, day: date) -> list[Record]:
    query = "select * from gbe.corrections where number = $1 and date = $2 order by id desc"
    return await connection.fetch(query, number, day)


async def uptime_trail(connection: Connection) -> list[Record]:
    """The first page of the corrections of GBE's own uptime."""
    return await connection.fetch(_UPTIME_TRAIL)


async def days_to_review(connection: Connection) -> list[Record]:
    """The first page of the days that are marked for review, oldest first."""
    return await connection.fetch(_TO_REVIEW)
