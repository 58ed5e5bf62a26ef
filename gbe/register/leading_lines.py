"""Leading lines: two or more lights whose figures are reported as one aid's."""

from collections.abc import Sequence

from asyncpg import Record

from gbe.store.connection import Connection
from gbe.store.listing import BY_NUMBER, ROWS_A_PAGE

_LINES = f"select * from gbe.leading_lines order by {BY_NUMBER} offset $1 limit {ROWS_A_PAGE}"


async def page_of_lines(connection: Connection, offset: int) -> list[Record]:
    return await connection.fetch(_LINES, offset)


async def find_line(connection: Connection, number: str) -> Record | None:
    return await connection.fetchrow("select * from gbe.leading_lines where number = $1", number)


async def add_line(
    connection: Connection,
    number: str,
    members: Sequence[str],
    name: str | None,
    category: int | None,
    group: str | None,
) -> None:
    query = "select gbe.add_leading_line($1, $2, $3, $4, $5)"
    await connection.execute(query, number, members, name, category, group)


async def change_line(
    connection: Connection,
    number: str,
    members: Sequence[str] | None,
    name: str | None,
    category: int | None,
    group: str | None,
) -> None:
    """None keeps what the line has. A category of 0 and an empty group clear them."""
    query = "select gbe.change_leading_line($1, $2, $3, $4, $5)"
    await connection.execute(query, number, members, name, category, group)


async def remove_line(connection: Connection, number: str) -> None:
    await connection.execute("select gbe.remove_leading_line($1)", number)
