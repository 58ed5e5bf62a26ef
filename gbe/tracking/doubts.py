"""Positions that are doubted now, and confirming one."""

from datetime import datetime

from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table


async def doubted_positions(connection: Connection, number: str | None = None) -> Table:
    query = "select * from gbe.doubted_positions where number = coalesce($1, number) order by number"
    return await fetch_table(connection, query, number)


async def confirmations(connection: Connection, number: str | None = None) -> Table:
    query = "select * from gbe.position_confirmations where number = coalesce($1, number) order by id"
    return await fetch_table(connection, query, number)


async def confirm_position(
    connection: Connection, number: str, comment: str, since: datetime | None = None
) -> None:
    """`since` is that of the doubt which the operator saw, so that a newer jump is not confirmed unseen."""
    await connection.execute("select gbe.confirm_position($1, $2, $3)", number, comment, since)
