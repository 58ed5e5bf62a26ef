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
_DAYS = "number = $1 and date between $2::date - $3::integer + 1 and $2"
_DELAYS = f"""
    select * from gbe.communication_history where {_DAYS} and ais_delay_mean_ms is not null order by date desc
"""
# Each view is narrowed on its own, since a join would not hand the dates down to it.
_HISTORY = f"""
    select * from (select * from gbe.communication_history where {_DAYS}) communication
    left join (select * from gbe.fix_history where {_DAYS}) fixes using (number, date)
    left join (select * from gbe.delay_history where {_DAYS}) delays using (number, date)
    left join (select number, date, reports as heel_reports, mean_deg as heel_mean_deg,
                      deviation_deg as heel_deviation_deg, median_deg as heel_median_deg,
                      p95_deg as heel_p95_deg, greatest_deg as heel_greatest_deg
               from gbe.heel_history where {_DAYS}) heel using (number, date)
    left join (select number, date, dawn, light_off, off_late_s, dusk, light_on, on_late_s,
                      repeated as repeated_switching
               from gbe.light_switching where {_DAYS}) switching using (number, date)
    left join (select number, date, logged_ms from gbe.day_sum where {_DAYS}) basis using (number, date)
    order by date desc
"""
_HEEL_SPREAD = f"""
    select from_deg, below_deg, sum(reports) as reports, (sum(reports) / sum(sum(reports)) over ())::float8 as share,
           (sum(sum(reports)) over (order by from_deg) / sum(sum(reports)) over ())::float8 as share_below
    from gbe.heel_spread where {_DAYS} group by from_deg, below_deg order by from_deg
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
    """Its communication, position measurements, heel and switching, newest day first."""
    return await fetch_table(connection, _HISTORY, number, last_day, days)


async def heel_spread(connection: Connection, number: str, last_day: date, days: int) -> list[Record]:
    """The bands of 5° that hold any report of those days."""
    return await connection.fetch(_HEEL_SPREAD, number, last_day, days)
