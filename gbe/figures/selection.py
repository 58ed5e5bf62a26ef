"""Which rows a report shows, and the queries that fetch them."""

import re
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from gbe.errors import UserError
from gbe.runtime.tables import Table, named
from gbe.store.connection import Connection, fetch_table
from gbe.store.listing import check_district_and_owner


@dataclass(frozen=True)
class Selection:
    """Without a period, the days from first to last are one range. With one, periods that touch them."""

    period: str | None = None
    first_day: date | None = None
    last_day: date | None = None
    numbers: tuple[str, ...] = ()
    group: str | None = None
    category: int | None = None
    by: str = "aid"
    # With any, the rows are those of these functions, in this order, in place of the overall figures.
    functions: tuple[str, ...] = ()
    district: str | None = None
    owner: str | None = None


async def check_names(connection: Connection, selection: Selection) -> None:
    """Refuses an unknown number or name, which would otherwise look like one that has no data."""
    await check_district_and_owner(connection, selection.district, selection.owner)
    for number in selection.numbers:
        if not await connection.fetchval("select true from gbe_store.subject where number = $1", number):
            raise UserError(f"there is no aid or leading line numbered {number!r}")
    known_group = 'select true from gbe_store.subject where "group" = $1 limit 1'
    if selection.group is not None and not await connection.fetchval(known_group, selection.group):
        raise UserError(f"there is no group named {selection.group!r}")


async def with_open_ends_closed(connection: Connection, selection: Selection) -> Selection:
    """Fills in a missing first or last day from the data. With no data, the range is one day."""
    if selection.period is not None:
        return selection
    [(first, last)] = await connection.fetch(
        """select coalesce(min(period_start), gbe.today()), coalesce(max(period_end), gbe.today())
           from gbe.periods where period = 'day'"""
    )
    first = selection.first_day or min(first, selection.last_day or first)
    return replace(selection, first_day=first, last_day=selection.last_day or max(first, last))


def _rows(selection: Selection) -> tuple[str, list[Any]]:
    of_what = ("" if selection.by == "aid" else "total_") + ("function_" if selection.functions else "")
    source = f"gbe.{of_what}availability"
    arguments: list[Any] = []
    conditions = ["true"]
    wanted: list[tuple[str, Any]] = [
        ("number = any({})", list(selection.numbers) or None),
        ("function = any({})", list(selection.functions) or None),
        ('"group" = {}', selection.group),
        ("district = {}", selection.district),
        ("owner = {}", selection.owner),
        ("category = {}", selection.category),
        ("kind = {}", None if selection.by == "aid" else selection.by),
    ]
    if selection.period is None:
        source += "_between($1, $2)"
        arguments += [selection.first_day, selection.last_day]
    else:
        wanted += [
            ("period = {}", selection.period),
            ("period_end >= {}", selection.first_day),
            ("period_start <= {}", selection.last_day),
        ]
    for condition, value in wanted:
        if value is not None:
            arguments.append(value)
            conditions.append(condition.format(f"${len(arguments)}"))
    return f"from {source} a where {' and '.join(conditions)}", arguments


def _natural(text: str) -> list[str | int]:
    """A sort key that puts 9 before 10, and 697.2 before 697.10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", text))]


async def fetch_figures(connection: Connection, selection: Selection) -> Table:
    rows, arguments = _rows(selection)
    table = await fetch_table(connection, f"select a.* {rows}", *arguments)

    def place(row: Any) -> tuple[list[str | int], str, date, int]:
        label = row["number"] or row["name"]
        function = selection.functions.index(row["function"]) if selection.functions else 0
        return _natural(label), label, row["period_start"], function

    return replace(table, rows=sorted(table.rows, key=place))


async def fetch_means(connection: Connection, selection: Selection) -> Table:
    rows, arguments = _rows(selection)
    return await fetch_table(connection, f"select * from gbe.means(array(select a {rows}))", *arguments)


async def fetch_total(connection: Connection, selection: Selection, figures: Table) -> dict[str, Any] | None:
    """The total of the aids that the figures were chosen from, unless they are totals or were chosen by number."""
    if selection.by != "aid" or selection.numbers or not (rows := named(figures)):
        return None
    total = await connection.fetchrow(
        "select * from gbe_store.total_rows('range', $1, $2, $3, $4, $5, $6, '{fleet}') where kind = 'fleet'",
        min(row["period_start"] for row in rows),
        max(row["period_end"] for row in rows),
        selection.group,
        selection.category,
        selection.district,
        selection.owner,
    )
    return None if total is None else dict(total)
