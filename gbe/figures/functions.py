"""The figure of each function of an aid, apart from its others: the rows of gbe.function_availability."""

from datetime import date

from asyncpg import Record

from gbe.store.connection import Connection
from gbe.store.listing import BY_NUMBER

FUNCTIONS = {
    "light": "Light",
    "location": "Location",
    "daymark": "Daymark",
    "racon": "Racon",
    "sound_signal": "Sound signal",
    "ais": "AIS",
}
_OF_AIDS = f"""
    select * from gbe.function_availability_between($1, $2) order by {BY_NUMBER}, array_position($3, function)
"""
_TOTALS = """
    select * from gbe_store.function_totals($4, $1, $2)
    order by array_position($3, function), array_position(array['fleet', 'category', 'group'], kind), name
"""


async def of_aids(connection: Connection, first: date, last: date) -> list[Record]:
    return await connection.fetch(_OF_AIDS, first, last, list(FUNCTIONS))


async def totals(connection: Connection, first: date, last: date, period: str = "range") -> list[Record]:
    """For the period "3-year" or "3-month", only the totals that have data in each of its parts."""
    return await connection.fetch(_TOTALS, first, last, list(FUNCTIONS), period)
