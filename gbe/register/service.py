"""Taking an aid out of service, and putting it back."""

from datetime import datetime

from gbe.runtime.clock import parse_moment
from gbe.store.connection import Connection, stored_zone


async def discontinue(
    connection: Connection, number: str, comment: str, *, at: str | None = None, seasonal: bool = False
) -> None:
    """`at` is as a user types it: ISO 8601, in the configured zone unless it has an offset."""
    moment = await _moment(connection, at)
    await connection.execute("select gbe.discontinue($1, $2, $3, $4)", number, comment, moment, seasonal)


async def re_establish(connection: Connection, number: str, comment: str, *, at: str | None = None) -> None:
    await connection.execute(
        "select gbe.re_establish($1, $2, $3)", number, comment, await _moment(connection, at)
    )


async def _moment(connection: Connection, typed: str | None) -> datetime | None:
    return None if typed is None else parse_moment(typed, await stored_zone(connection))
