"""Visits to aids, their intervals, and which aids are due."""

import json
from collections.abc import Mapping
from datetime import date

from asyncpg import Record

from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table
from gbe.store.listing import BY_NUMBER, MATCHES, Search

LARGEST_ID = 2**31 - 1
FIELDS = ("date", "inspector", "note")


async def add_inspection(
    connection: Connection, number: str, day: date | None, inspector: str | None, note: str | None
) -> int:
    query = "select gbe.add_inspection($1, $2, $3, $4)"
    inspection_id: int = await connection.fetchval(query, number, day, inspector, note)
    return inspection_id


async def change_inspection(
    connection: Connection, inspection_id: int, columns: Mapping[str, object], reason: str
) -> None:
    """The columns are among FIELDS and `withdrawn`."""
    query = "select gbe.change_inspection($1, $2, $3)"
    await connection.execute(query, inspection_id, json.dumps(columns, default=str), reason)


async def find_inspection(connection: Connection, inspection_id: int) -> Record | None:
    return await connection.fetchrow("select * from gbe.inspections where id = $1", inspection_id)


async def list_inspections(
    connection: Connection, number: str | None = None, *, with_withdrawn: bool = False
) -> Table:
    """Newest first."""
    query = """select * from gbe.inspections where ($1::text is null or number = $1) and ($2 or not withdrawn)
               order by date desc, id desc"""
    return await fetch_table(connection, query, number, with_withdrawn)


async def inspections_after(connection: Connection, number: str, after: int, limit: int) -> list[Record]:
    query = "select * from gbe.inspections where ($1 = '' or number = $1) and id > $2::bigint order by id limit $3"
    return await connection.fetch(query, number, after, limit)


async def due_inspections(
    connection: Connection, search: Search, *, everything: bool, offset: int = 0, limit: int | None = None
) -> Table:
    """The most overdue first. With `everything`, also the aids that are not due yet."""
    query = f"""select * from gbe.inspections_due where {MATCHES} and ($4 or state <> 'not due')
                order by state = 'not due', due, {BY_NUMBER} offset $5 limit $6"""
    return await fetch_table(connection, query, *search, everything, offset, limit)


async def next_inspection(connection: Connection, number: str) -> Record | None:
    return await connection.fetchrow("select * from gbe.inspections_due where number = $1", number)


async def list_intervals(connection: Connection) -> Table:
    return await fetch_table(
        connection, f"select * from gbe.inspection_intervals order by category, {BY_NUMBER}"
    )


async def set_interval(
    connection: Connection, every: str | None, *, number: str | None = None, category: int | None = None
) -> None:
    """An empty `every` withdraws the interval."""
    await connection.execute("select gbe.set_inspection_interval($1, $2, $3)", every, number, category)


async def inspection_trail(connection: Connection, inspection_id: int) -> list[Record]:
    """Oldest first."""
    return await connection.fetch(
        "select * from gbe.work_trail where inspection_id = $1 order by at", inspection_id
    )
