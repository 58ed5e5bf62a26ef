"""Reading the register: its entries, the states they have had, and their times out of service."""

from asyncpg import Record

from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table
from gbe.store.listing import BY_NUMBER, MATCHES, OWN_FIRST, ROWS_A_PAGE, Search

_ENTRIES = f"""
    select *, count(*) over () as total from gbe.register where {MATCHES} and retired = $4
    order by {OWN_FIRST}, {BY_NUMBER} offset $5 limit {ROWS_A_PAGE}
"""
_HISTORY = """
    select * from gbe.register_history where $1::text is null or number = $1
    order by number, valid_from nulls first
"""


async def matching_entries(
    connection: Connection, search: Search, offset: int, *, retired: bool
) -> list[Record]:
    """A page of them. Each has the `total` of all pages."""
    return await connection.fetch(_ENTRIES, *search, retired, offset)


async def find_entry(connection: Connection, number: str) -> Record | None:
    return await connection.fetchrow("select * from gbe.register where number = $1", number)


async def entry_history(connection: Connection, number: str | None) -> Table:
    """Of one aid or of all, oldest first."""
    return await fetch_table(connection, _HISTORY, number)


async def discontinuations_of_aid(connection: Connection, number: str) -> list[Record]:
    return await connection.fetch(
        "select * from gbe.discontinuations where number = $1 order by began desc", number
    )


async def discontinuation_of_alarm(connection: Connection, alarm_id: int) -> Record | None:
    return await connection.fetchrow("select * from gbe.discontinuations where alarm_id = $1", alarm_id)
