"""One aid's readings: one by one, by the day, and thinned out for a plot."""

from datetime import date, datetime, timedelta

from asyncpg import Record

from gbe.store.connection import Connection

_READINGS = """
    select at, name, value, source from gbe.readings
    where number = $1 and (name = $2 or $2 = '')
      and at >= greatest(gbe.day_start($3), $5, '-infinity') and at < coalesce(gbe.day_start($4::date + 1), 'infinity')
      and ($5::timestamptz is null or (at, name, source) > ($5, $6, $7))
    order by at, name, source limit $8
"""
_DAYS = """
    select date, name, lowest, highest, mean, readings
    from gbe_store.reading_days(
        gbe_store.aton_id($1), greatest($3, $5::date, '-infinity'), coalesce($4::date, 'infinity'))
    where (name = $2 or $2 = '') and ($5 is null or (date, name) > ($5, $6))
    order by date, name limit $7
"""
_BINS = """
    select name, min(at) as first, max(at) as last, min(value) as lowest, max(value) as highest from gbe.readings
    where number = $1 and at >= $2 and at < $3
    group by name, date_bin($4, at, $2) order by name, 2
"""


async def readings_of(
    connection: Connection,
    number: str,
    name: str = "",
    first_day: date | None = None,
    last_day: date | None = None,
    after: tuple[datetime, str, str] | None = None,
    limit: int | None = None,
) -> list[Record]:
    """In the order of time, name and source, which is also what `after` holds."""
    return await connection.fetch(_READINGS, number, name, first_day, last_day, *after or (None,) * 3, limit)


async def reading_days_of(
    connection: Connection,
    number: str,
    name: str = "",
    first_day: date | None = None,
    last_day: date | None = None,
    after: tuple[date, str] | None = None,
    limit: int | None = None,
) -> list[Record]:
    """In the order of date and name, which is also what `after` holds."""
    return await connection.fetch(_DAYS, number, name, first_day, last_day, *after or (None,) * 2, limit)


async def reading_bins(
    connection: Connection, number: str, start: datetime, end: datetime, width: timedelta
) -> list[Record]:
    """For each name and each bin of time, its first and last moment and its lowest and highest value."""
    return await connection.fetch(_BINS, number, start, end, width)
