"""The figures of a yearly report."""

from collections import Counter
from datetime import date
from typing import NamedTuple

from asyncpg import Record

from gbe.figures import functions
from gbe.figures.availability_rows import ORDERS
from gbe.store.connection import Connection
from gbe.store.listing import BY_NUMBER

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
_DAYS_WITH_DATA = """
    select least(min(first_day), (select min(date) from gbe_store.quiet_date where date between $1 and $2)),
           greatest(max(first_day), (select max(date) from gbe_store.quiet_date where date between $1 and $2))
    from gbe_store.aid_day where first_day between $1 and $2
"""
_LEFT_OUT = f"select * from gbe_store.aids_left_out($1, $2) order by {BY_NUMBER}"


class Section(NamedTuple):
    """One table of the report: rows of gbe.availability that cover the same days."""

    rows: list[Record]
    # The first and the last of those days that have data.
    first_day: date | None
    last_day: date | None
    # How many lights were never reported on, by the kind of row and its number or name.
    unreported: Counter[tuple[str, str]]

    def cause_of_doubt(self, row: Record) -> str:
        """Why the verdict is "cannot tell", the larger time first. Empty for any other verdict."""
        if row["verdict"] != "cannot tell":
            return ""
        times = {"light not known": row["light_unknown_ms"], "location not known": row["location_unknown_ms"]}
        causes = sorted(filter(times.get, times), key=times.__getitem__, reverse=True)
        if lights := self.unreported[row["kind"], row["number"] or row["name"]]:
            of_aids = "" if row["number"] else f" for {lights:,} {'aid' if lights == 1 else 'aids'}"
            causes.insert(0, f"light never reported{of_aids}")
        return ", ".join(causes)


def days_of(year: int, years: int = 1) -> tuple[date, date]:
    return date(year - years + 1, 1, 1), date(year, 12, 31)


async def years_with_data(connection: Connection) -> list[int]:
    """The years that have figures, the latest first."""
    return [year for (year,) in await connection.fetch(_YEARS)]


async def _section(
    connection: Connection, query: str, days: tuple[date, date], *arguments: object
) -> Section:
    rows = await connection.fetch(query, *days, *arguments)
    unreported: Counter[tuple[str, str]] = Counter()
    if any(row["verdict"] == "cannot tell" for row in rows):
        lights = await connection.fetch("select * from gbe_store.unreported_lights($1, $2)", *days)
        for number, category, group in lights:
            names = {"aid": number, "fleet": "fleet", "category": f"category {category}", "group": group}
            unreported.update(names.items())
    [(first_day, last_day)] = await connection.fetch(_DAYS_WITH_DATA, *days)
    return Section(rows, first_day, last_day, unreported)


async def totals(connection: Connection, year: int) -> Section:
    """The fleet, and then each category and each group."""
    return await _section(connection, _TOTALS, days_of(year), ["fleet", "category", "group"], "year")


async def three_year_totals(connection: Connection, last_year: int) -> Section:
    return await _section(connection, _TOTALS, days_of(last_year, 3), ["fleet", "category"], "3-year")


async def aids(connection: Connection, year: int, *, every: bool) -> Section:
    """Every aid, or only those that missed their target or may have."""
    return await _section(connection, _AIDS, days_of(year), every)


async def aids_left_out(connection: Connection, year: int) -> list[Record]:
    """The aids that `aids_without_figure` counts, and why each has none."""
    return await connection.fetch(_LEFT_OUT, *days_of(year))


async def function_totals(connection: Connection, last_year: int, years: int = 1) -> list[Record]:
    """Each function's figures for the fleet and each category, over one year or three."""
    rows = await functions.totals(
        connection, *days_of(last_year, years), period="year" if years == 1 else "3-year"
    )
    return [row for row in rows if row["kind"] != "group"]


async def functions_of_aids(connection: Connection, year: int, *, every: bool) -> list[Record]:
    """Every function of every aid, or only those that missed their target or may have."""
    rows = await functions.of_aids(connection, *days_of(year))
    return [row for row in rows if every or row["verdict"] in ("missed", "cannot tell")]
