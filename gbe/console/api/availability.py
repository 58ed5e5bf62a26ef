"""Availability: the rows of the console's page of that name."""

from datetime import date
from typing import Annotated, Literal, cast

from asyncpg import Record
from msgspec import Struct

from gbe.console.api import filters
from gbe.console.api.operation import Call, Operations, means, one_of, shaped
from gbe.console.api.paging import NextCursor, Order, Paged
from gbe.errors import UserError
from gbe.figures.availability_rows import PERIODS, SUBJECTS, TOTALS, RowsAsked, all_rows
from gbe.figures.functions import FUNCTIONS, function_rows
from gbe.figures.settled import is_settled

operations = Operations()

_ORDER: Order[tuple[str, date]] = Order(
    "availability", tuple[str, date], lambda row: (row["number"] or row["name"], row["period_start"])
)
_FUNCTION_ORDER: Order[tuple[str, date, str]] = Order(
    "functions", tuple[str, date, str], lambda row: (*_ORDER.key_of(row), row["function"])
)


class Figures(Struct):
    """Columns of the view gbe.availability. Ratios run from 0 to 1. Null is no figure, and never good news."""

    number: Annotated[str | None, means("Of the aid or leading line. Null for a total.")]
    name: str
    kind: Literal["aid", "leading line", "group", "district", "owner", "category", "fleet"]
    group: str | None
    category: int | None
    aids: Annotated[int, means("How many aids have data in the row.")]
    period: Annotated[str, one_of((*PERIODS, "range"))]
    period_start: date
    period_end: date
    availability: Annotated[
        float | None, means("The lower of by_night and round_the_clock. It is compared with the target.")
    ]
    worst_case: Annotated[float | None, means("The same, if all not-known time was down.")]
    target: float | None
    verdict: Literal["met", "missed", "cannot tell"] | None
    down_time_left_ms: Annotated[
        int | None, means("What the target still allows. Negative once it is missed.")
    ]
    basis: Literal["telemetry", "fault log", "both"] | None
    light: float | None
    light_uncertainty: float | None
    light_worst: float | None
    location: float | None
    location_uncertainty: float | None
    location_worst: float | None
    heel: float | None
    heel_uncertainty: float | None
    heel_worst: float | None
    gprs: Annotated[float | None, means("The share of time with contact.")]
    ais: Annotated[float | None, means("The share of synthetic AIS messages that were acknowledged.")]
    gbe: Annotated[float | None, means("The monitoring centre's own uptime.")]
    monitored_ms: int | None
    service_ms: Annotated[int | None, means("Time in which the light was owed.")]
    light_down_ms: int | None
    light_unknown_ms: int | None
    floating_ms: int | None
    off_position_ms: int | None
    location_unknown_ms: int | None
    discontinued_ms: int | None
    discontinued_time: Annotated[Literal["left-out", "down"], means("How these figures treat that time.")]
    corrected_days: int | None
    review_days: int | None
    aids_without_figure: Annotated[int | None, means("In a total, the aids that it leaves out.")]
    by_night: Annotated[float | None, means("Light and location, over service time. Null for a total.")] = (
        None
    )
    round_the_clock: Annotated[
        float | None, means("Light, location and daymark, over monitored time. Null for a total.")
    ] = None
    district: str | None = None
    owner: str | None = None


class FunctionFigures(Struct):
    """Columns of the view gbe.function_availability. Ratios run from 0 to 1."""

    number: Annotated[str | None, means("Null for a total.")]
    name: str
    kind: Literal["aid", "group", "district", "owner", "category", "fleet"]
    function: Annotated[str, one_of(tuple(FUNCTIONS))]
    group: str | None
    category: int | None
    aids: Annotated[int, means("How many aids have a figure in the row.")]
    period: Annotated[str, one_of((*PERIODS, "range"))]
    period_start: date
    period_end: date
    availability: Annotated[
        float | None, means("Null if nothing measured it and the fault log was not complete.")
    ]
    worst_case: Annotated[float | None, means("The same, if all not-known time was down.")]
    target: float | None
    verdict: Literal["met", "missed", "cannot tell"] | None
    down_time_left_ms: int | None
    owed_ms: int | None
    down_ms: int | None
    unknown_ms: int | None
    discontinued_time: Literal["left-out", "down"]
    aids_without_figure: Annotated[
        int | None, means("In a total, the aids with the function that it leaves out.")
    ]
    district: str | None = None
    owner: str | None = None


class FunctionFiguresPage(Struct):
    items: list[FunctionFigures]
    next_cursor: NextCursor
    settled: Annotated[bool, means("False while a change to the past has yet to reach the figures.")]


class FiguresPage(Struct):
    items: list[Figures]
    next_cursor: NextCursor
    settled: Annotated[bool, means("False while a change to the past has yet to reach the figures.")]


class FiguresQuery(Paged, kw_only=True):
    rows: Annotated[str, one_of((*SUBJECTS, *PERIODS), "What a row stands for.")] = "aid"
    number: Annotated[str, means("An aid or a leading line.")] = ""
    group: filters.Group = ""
    district: filters.District = ""
    owner: filters.Owner = ""
    category: filters.Category = None
    first_day: filters.Day = None
    last_day: filters.Day = None


class FunctionQuery(FiguresQuery, kw_only=True):
    function: Annotated[str, one_of(("", *FUNCTIONS), "Only this function's rows.")] = ""


async def _rows_asked(call: Call, query: FiguresQuery) -> RowsAsked:
    await filters.check_known(call.db, query.number, query.group, query.district, query.owner)
    filters.check_days(query.first_day, query.last_day)
    days = query.first_day, query.last_day
    asked = RowsAsked(
        query.number, query.group, query.category, *days, query.rows, query.district, query.owner
    )
    if query.number and (asked.narrowed_by or query.rows in TOTALS):
        raise UserError("number: it cannot go with a group or a category, nor with a district or an owner")
    return asked


@operations.add("GET", "/availability")
async def list_availability(call: Call, query: FiguresQuery) -> FiguresPage:
    """Availability, in the order of number or name, and then of time.

    A row for each aid, group, district, owner or category covers the days as one range. A row for each period
    that touches the days is of whatever is named, or else of the fleet. Without days, all years with data
    are covered.
    """
    asked, after = await _rows_asked(call, query), _ORDER.after(query)
    # The rows are worked out together, so the database would save little by picking the page.
    every_row = sorted((await all_rows(call.db, asked)).rows, key=_ORDER.key_of)
    rows, next_cursor = _ORDER.page(
        [row for row in every_row if not after or _ORDER.key_of(row) > after], query
    )
    return FiguresPage(
        [shaped(Figures, cast(Record, row)) for row in rows], next_cursor, await is_settled(call.db)
    )


@operations.add("GET", "/availability/functions")
async def list_function_availability(call: Call, query: FunctionQuery) -> FunctionFiguresPage:
    """The figure of each function apart from the others. The rows are chosen as for /availability."""
    asked, order = await _rows_asked(call, query), _FUNCTION_ORDER
    if query.group and query.category and query.rows != "aid":
        raise UserError("category: a total is of a group or of a category, and not of both")
    if (
        (query.district or query.owner)
        and query.rows != "aid"
        and len({query.rows, *asked.narrowed_by} & {*TOTALS}) > 1
    ):
        raise UserError("rows: a function's total for a district or an owner cannot be narrowed further")
    after = order.after(query)
    every_row = sorted((await function_rows(call.db, asked, query.function)).rows, key=order.key_of)
    rows, next_cursor = order.page(
        [row for row in every_row if not after or order.key_of(row) > after], query
    )
    items = [shaped(FunctionFigures, cast(Record, row)) for row in rows]
    return FunctionFiguresPage(items, next_cursor, await is_settled(call.db))
