"""A connection to the database: its type, how it fails, and reading a table from it."""

from typing import TYPE_CHECKING, Any, TypeAlias
from zoneinfo import ZoneInfo

import asyncpg

from gbe.runtime.tables import Table

if TYPE_CHECKING:
    Connection: TypeAlias = asyncpg.Connection[asyncpg.Record]
else:
    Connection = asyncpg.Connection

# All the ways in which a statement or a connection can fail. TimeoutError is an OSError.
DATABASE_ERRORS = (asyncpg.PostgresError, asyncpg.InterfaceError, asyncpg.InternalClientError, OSError)


def explain(error: BaseException) -> str:
    """A database error in one line. Its detail is left out, because a failing row can hold a key."""
    message = getattr(error, "message", None) or str(error) or type(error).__name__
    hint = getattr(error, "hint", None)
    return f"{message}. {hint}" if hint else message


async def stored_zone(connection: Connection) -> ZoneInfo:
    return ZoneInfo(await connection.fetchval("select gbe.time_zone()"))


async def fetch_table(connection: Connection, query: str, *arguments: Any) -> Table:
    zone = await stored_zone(connection)
    statement = await connection.prepare(query)
    rows = await statement.fetch(*arguments)
    return Table([column.name for column in statement.get_attributes()], rows, zone)
