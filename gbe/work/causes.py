"""The authority's list of causes."""

from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table


async def list_causes(connection: Connection) -> Table:
    return await fetch_table(connection, "select * from gbe.causes order by withdrawn, lower(name)")


async def add_cause(connection: Connection, name: str) -> int:
    cause_id: int = await connection.fetchval("select gbe.add_cause($1)", name)
    return cause_id


async def change_cause(
    connection: Connection, cause: str, *, name: str | None = None, withdrawn: bool | None = None
) -> None:
    """What is None stays."""
    await connection.execute("select gbe.change_cause($1, $2, $3)", cause, name, withdrawn)
