"""The lights that switch worst against twilight."""

from datetime import date

from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table
from gbe.store.listing import BY_NUMBER, MATCHES, Search

ORDERS = {
    "dark": "dark_s desc, days_repeated desc, wasted_s desc",
    "wasted": "wasted_s desc, days_repeated desc, dark_s desc",
    "repeated": "days_repeated desc, dark_s desc, wasted_s desc",
}
_LIGHTS = f"""
    select * from gbe_store.switching_of_lights($4::date - $5::integer + 1, $4) where {MATCHES}
    order by {{order}}, {BY_NUMBER} offset $6 limit $7
"""


async def worst_lights(
    connection: Connection,
    search: Search,
    last_day: date,
    days: int,
    order: str,
    offset: int = 0,
    limit: int | None = None,
) -> Table:
    """Times are medians over the days, since a failure or a repair reads as one very odd switching."""
    query = _LIGHTS.format(order=ORDERS[order])
    return await fetch_table(connection, query, *search, last_day, days, offset, limit)
