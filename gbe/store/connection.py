"""A connection to the database: its type, how it fails, and reading a table from it."""

import asyncio
from typing import TYPE_CHECKING, Any, TypeAlias

import asyncpg

from gbe.runtime.tables import Table
from gbe.store.zone import stored_zone as stored_zone

# A timestamptz is a datetime on a Connection, and Unix milliseconds on a MillisecondConnection. mypy takes neither
# for the other. AnyConnection is for code that passes no such time.
if TYPE_CHECKING:

    class _MillisecondRecord(asyncpg.Record): ...

    Connection: TypeAlias = asyncpg.Connection[asyncpg.Record]
    MillisecondConnection: TypeAlias = asyncpg.Connection[_MillisecondRecord]
    AnyConnection: TypeAlias = asyncpg.Connection[Any]
else:
    Connection = MillisecondConnection = AnyConnection = asyncpg.Connection

# All the ways in which a statement or a connection can fail. TimeoutError is an OSError.
DATABASE_ERRORS = (asyncpg.PostgresError, asyncpg.InterfaceError, asyncpg.InternalClientError, OSError)


def explain(error: BaseException) -> str:
    """A database error in one line. Its detail is left out, because a failing row can hold a key."""
    message = getattr(error, "message", None) or str(error) or type(error).__name__
    hint = getattr(error, "hint", None)
    return f"{message}. {hint}" if hint else message


def transport_of(connection: AnyConnection) -> asyncio.Transport:
    """asyncpg has no public way to it."""
    transport: asyncio.Transport = connection._transport  # type: ignore[attr-defined]
    return transport


async def fetch_table(connection: AnyConnection, query: str, *arguments: Any) -> Table:
    zone = await stored_zone(connection)
    statement = await connection.prepare(query)
    rows = await statement.fetch(*arguments)
    return Table([column.name for column in statement.get_attributes()], rows, zone)
