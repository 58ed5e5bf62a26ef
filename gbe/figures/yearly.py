"""The figures of a yearly report."""

from datetime import date

from asyncpg import Record

from gbe.figures.availability_rows import ORDERS
from gbe.store.connection import Connection

_YEARS = (
    "select date_part('year', period_start)::integer from gbe.periods where period = 'year' order by 1 desc"
)
_TOTALS = (
    "select * from gbe_store.totals_at_once($1, $2, $3, label => $4) order by array_position($3, kind), name"
)
_AIDS = f"""
    select * from gbe_store.aids_at_once($1, $2) where $3 or verdict in ('missed', 'cannot tell')
    order by {ORDERS["number"]}
"""


def _days(year: int, years: int = 1) -> tuple[date, date]:
    return date(year - years + 1, 1, 1), date(year, 12, 31)


async def years_with_data(connection: Connection) -> list[int]:
    """The latest first."""
    return [year for (year,) in await connection.fetch(_YEARS)]


async def totals(connection: Connection, year: int) -> list[Record]:
    return await connection.fetch(_TOTALS, *_days(year), ["fleet", "category", "group"], "year")


async def three_year_totals(connection: Connection, last_year: int) -> list[Record]:
    return await connection.fetch(_TOTALS, *_days(last_year, 3), ["fleet", "category"], "3-year")


async def aids(connection: Connection, year: int, *, every: bool) -> list[Record]:
    """Every aid, or only those that missed their target or may have."""
    return await connection.fetch(_AIDS, *_days(year), every)
