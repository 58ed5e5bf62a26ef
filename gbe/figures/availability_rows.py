"""Availability a page at a time, with the means of all pages. Only the rows that are shown leave the database."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

from asyncpg import Record

from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table
from gbe.store.listing import BY_NUMBER, ROWS_A_PAGE

PERIODS = {"day": "Day", "month": "Month", "3-month": "3 months", "year": "Year", "3-year": "3 years"}
SUBJECTS = {"aid": "Aid", "group": "Group", "category": "Category", "district": "District", "owner": "Owner"}
# The kinds of total that aids can be chosen by.
TOTALS = ("group", "category", "district", "owner")
ORDERS = {
    "worst": f"array_position(array['missed', 'cannot tell'], verdict), availability, worst_case, {BY_NUMBER}, name",
    "number": f"{BY_NUMBER}, name",
}
_DATA_SPAN = "select min(period_start), max(period_end) from gbe.periods where period = 'year'"
_TOUCHING = "period = $3 and period_end >= $1 and period_start <= $2"
_MEMBERS = "select members from gbe.leading_lines where number = $1"
_PAGE = f"""
    with chosen as materialized (select a from {{source}})
    select m.*, (select min((a).period_start) from chosen) as first_day,
           (select max((a).period_end) from chosen) as last_day,
           array(select (verdict, count(*)) from (select (a).verdict from chosen) v
                 where verdict is not null group by verdict) as verdicts,
           array(select a from chosen, lateral (select (a).*) as field
                 order by {{order}} offset {{offset}} limit {ROWS_A_PAGE}) as shown
    from gbe.means(array(select a from chosen)) m
"""


@dataclass(frozen=True)
class RowsAsked:
    """Which rows a page or the API asks for. Empty text and None narrow nothing."""

    number: str
    group: str
    category: int | None
    first_day: date | None
    last_day: date | None
    # One of PERIODS or SUBJECTS.
    rows: str
    district: str = ""
    owner: str = ""

    @property
    def by_period(self) -> bool:
        return self.rows in PERIODS

    @property
    def narrowed_by(self) -> dict[str, str | int]:
        """Each of TOTALS that is given, with its value."""
        return {kind: value for kind in TOTALS if (value := getattr(self, kind))}

    @property
    def total(self) -> str:
        """The kind of total that is asked for, if no number is."""
        return next(iter(self.narrowed_by), "fleet")


class Answer(NamedTuple):
    rows: list[Any]
    total: int
    # Of all rows, not only of those on this page.
    means: Any
    verdicts: dict[str, int]
    # The rows' periods as one range. It weighs each by its time, which their mean does not.
    together: Any
    # The total of the aids that were asked for, which counts them by basis. None for one aid or line.
    all_aids: Any = None


async def _source(connection: Connection, question: RowsAsked) -> tuple[str, list[Any]]:
    """A from-clause whose `a` is a row of gbe.availability, and its arguments."""
    first, last = question.first_day, question.last_day
    if first is None or last is None:
        [(earliest, latest)] = await connection.fetch(_DATA_SPAN)
        first, last = first or earliest, last or latest
    if question.number and question.by_period:
        source = f"gbe.availability a where {_TOUCHING} and number = $4"
        return source, [first, last, question.rows, question.number]
    if question.number:
        numbers = [question.number, *(await connection.fetchval(_MEMBERS, question.number) or [])]
        return "gbe.availability_between($1, $2) a where number = any ($3)", [first, last, numbers]
    narrowed = [question.group or None, question.category]
    kept_by = [question.district or None, question.owner or None]
    if question.rows == "day" and question.total == "fleet":
        return "gbe_store.daily_fleet_totals($1, $2) a", [first, last]
    if question.by_period:
        source = "gbe_store.totals_by_period($1, $2, $3, $4, $5, $6, $7, $8) a"
        return source, [first, last, [question.total], *narrowed, question.rows, *kept_by]
    if question.rows == "aid":
        source = """gbe_store.aids_at_once($1, $2, $3, $4) a
                    where ($5::text is null or district = $5) and ($6::text is null or owner = $6)"""
        return source, [first, last, *narrowed, *kept_by]
    source = "gbe_store.totals_at_once($1, $2, $3, $4, $5, 'range', $6, $7) a"
    return source, [first, last, [question.rows], *narrowed, *kept_by]


async def _together(connection: Connection, question: RowsAsked, first: date, last: date) -> Any:
    whole = replace(
        question, first_day=first, last_day=last, rows="aid" if question.number else question.total
    )
    source, arguments = await _source(connection, whole)
    rows = await connection.fetch(f"select a.* from {source}", *arguments)
    return next((row for row in rows if row["number"] == (question.number or None)), None)


async def answer(connection: Connection, question: RowsAsked, order: str, offset: int) -> Answer:
    source, arguments = await _source(connection, question)
    order = "period_start desc" if question.by_period else ORDERS[order]
    [found] = await connection.fetch(_PAGE.format(source=source, order=order, offset=offset), *arguments)
    together = None
    if question.by_period and found["records"] > 1:
        together = await _together(connection, question, found["first_day"], found["last_day"])
    all_aids = None
    if found["shown"] and not question.number:
        if question.by_period:
            all_aids = together or found["shown"][0]
        else:
            all_aids = await _together(connection, question, found["first_day"], found["last_day"])
    return Answer(found["shown"], found["records"], found, dict(found["verdicts"]), together, all_aids)


async def all_rows(connection: Connection, question: RowsAsked) -> Table:
    source, arguments = await _source(connection, question)
    query = f"select * from (select a.* from {source}) a order by {ORDERS['number']}, period_start"
    return await fetch_table(connection, query, *arguments)


async def why_no_figure(
    connection: Connection, numbers: list[str], first: date, last: date
) -> dict[str, str]:
    """The reason for each of these aids, which have no figure for those days."""
    query = "select number, why from gbe_store.aids_left_out($1, $2, $3)"
    found = await connection.fetch(query, first, last, numbers) if numbers else []
    return dict.fromkeys(numbers, "it was retired, or not yet established") | {
        row[0]: row[1] for row in found
    }


async def find_subject(connection: Connection, number: str) -> Record | None:
    """The aid or leading line with that number."""
    return await connection.fetchrow(
        "select number, name, kind from gbe_store.subject where number = $1", number
    )
