"""The figure of each function of an aid, apart from its others: the rows of gbe.function_availability."""

from datetime import date

from asyncpg import Record

from gbe.accounting import functions as monitored
from gbe.figures.availability_rows import RowsAsked
from gbe.figures.selection import Selection, fetch_figures, with_open_ends_closed
from gbe.runtime.tables import Table
from gbe.store.connection import Connection
from gbe.store.listing import BY_NUMBER

# Each function that has a figure of its own, with its heading. The heel's is a column of gbe.availability.
FUNCTIONS = {
    function.name: "AIS" if function.name == "ais" else function.name.replace("_", " ").capitalize()
    for function in monitored.FUNCTIONS
    if function is not monitored.HEEL
}
_OF_AIDS = f"""
    select * from gbe.function_availability_between($1, $2) order by {BY_NUMBER}, array_position($3, function)
"""
_TOTALS = """
    select * from gbe_store.function_totals($4, $1, $2)
    order by array_position($3, function), array_position(array['fleet', 'category', 'group'], kind), name
"""


async def function_rows(connection: Connection, asked: RowsAsked, function: str) -> Table:
    """The rows that a page or the API asks for, of one function, or of all if `function` is empty."""
    selection = Selection(
        period=asked.rows if asked.by_period else None,
        first_day=asked.first_day,
        last_day=asked.last_day,
        numbers=(asked.number,) if asked.number else (),
        group=asked.group or None,
        category=asked.category,
        district=asked.district or None,
        owner=asked.owner or None,
        by="aid" if asked.number else asked.total if asked.by_period else asked.rows,
        functions=(function,) if function else tuple(FUNCTIONS),
    )
    return await fetch_figures(connection, await with_open_ends_closed(connection, selection))


async def of_aids(connection: Connection, first: date, last: date) -> list[Record]:
    return await connection.fetch(_OF_AIDS, first, last, list(FUNCTIONS))


async def totals(connection: Connection, first: date, last: date, period: str = "range") -> list[Record]:
    """For the period "3-year" or "3-month", only the totals that have data in each of its parts."""
    return await connection.fetch(_TOTALS, first, last, list(FUNCTIONS), period)
