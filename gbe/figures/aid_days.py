"""One aid's days: their sums and figures, the outages behind them, and how it communicated."""

from datetime import date

from asyncpg import Record

from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table

_OUTAGES = """
    select * from gbe.outages
    where number = $1 and began < gbe.day_start($2::date + 1) and coalesce(ended, now()) > gbe.day_start($2)
    order by began
"""
_DELAYS = """
    select * from gbe.communication_history
    where number = $1 and date between $2::date - $3::integer + 1 and $2 and ais_delay_mean_ms is not null
    order by date desc
"""
_HISTORY = """
    select * from gbe.communication_history left join gbe.fix_history using (number, date)
    where number = $1 and date between $2::date - $3::integer + 1 and $2 order by date desc
"""


async def day_sum(connection: Connection, number: str, day: date) -> Record | None:
    return await connection.fetchrow("select * from gbe.day_sum where number = $1 and date = $2", number, day)


async def day_figures(connection: Connection, number: str, day: date) -> Record | None:
    query = "select * from gbe.availability_between($2, $2) where number = $1"
    return await connection.fetchrow(query, number, day)


async def day_outages(connection: Connection, number: str, day: date) -> list[Record]:
    return await connection.fetch(_OUTAGES, number, day)


async def latest_outages(connection: Connection, number: str) -> list[Record]:
    query = "select * from gbe.outages where number = $1 order by began desc limit 10"
    return await connection.fetch(query, number)


async def ais_delays(connection: Connection, number: str, last_day: date, days: int) -> list[Record]:
    """Only the days that have any, newest first."""
    return await connection.fetch(_DELAYS, number, last_day, days)


async def history(connection: Connection, number: str, last_day: date, days: int) -> Table:
    """Its communication and position measurements, newest day first."""
    return await fetch_table(connection, _HISTORY, number, last_day, days)
