"""What the queries that list aids share: the search, the order of numbers, and the length of a page."""

from typing import NamedTuple

from gbe.store.connection import Connection

ROWS_A_PAGE = 50
# For a query on any view with these columns. It takes the three values of a Search as $1 to $3.
MATCHES = """
    ($1 = '' or strpos(lower(number || ' ' || name), lower($1)) > 0)
    and ($2 = '' or "group" = $2) and ($3::integer is null or category = $3)
"""
# Puts 9 before 10.
BY_NUMBER = "substring(number from '^[0-9]+')::numeric, number"


class Search(NamedTuple):
    """What is empty matches every aid."""

    # A part of the number or the name.
    text: str = ""
    group: str = ""
    category: int | None = None


async def groups(connection: Connection) -> list[str]:
    query = 'select distinct "group" from gbe_store.subject where "group" is not null order by 1'
    return [name for (name,) in await connection.fetch(query)]


async def check_number(connection: Connection, number: str | None) -> None:
    """A mistyped number must not pass for an aid that has no rows. None stands for all aids."""
    if number is not None:
        await connection.execute("select gbe_store.aton_id($1)", number)
