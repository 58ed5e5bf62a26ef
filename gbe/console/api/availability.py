"""Availability: the rows of the console's page of that name."""

from datetime import date
from typing import Annotated, Literal, cast

from asyncpg import Record
from msgspec import Struct

from gbe.console.api import filters
from gbe.console.api.operation import Call, Operations, means, one_of, shaped
from gbe.console.api.paging import NextCursor, Order, Paged
from gbe.errors import UserError
from gbe.figures.availability_rows import PERIODS, SUBJECTS, RowsAsked, all_rows
from gbe.figures.settled import is_settled

operations = Operations()

_ORDER: Order[tuple[str, date]] = Order(
    "availability", tuple[str, date], lambda row: (row["number"] or row["name"], row["period_start"])
)


class Figures(Struct):
    """Columns of the view gbe.availability. Ratios run from 0 to 1. Null is no figure, and never good news."""

    number: Annotated[str | None, means("Of the aid or leading line. Null for a total.")]
    name: str
    kind: Literal["aid", "leading line", "group", "category", "fleet"]
    group: str | None
    category: int | None
    aids: Annotated[int, means("How many aids have data in the row.")]
    period: Annotated[str, one_of((*PERIODS, "range"))]
    period_start: date
    period_end: date
    availability: Annotated[
        float | None, means("Light and location together. It is compared with the target.")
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


class FiguresPage(Struct):
    items: list[Figures]
    next_cursor: NextCursor
    settled: Annotated[bool, means("False while a change to the past has yet to reach the figures.")]


class FiguresQuery(Paged, kw_only=True):
    rows: Annotated[str, one_of((*SUBJECTS, *PERIODS), "What a row stands for.")] = "aid"
    number: Annotated[str, means("An aid or a leading line.")] = ""
    group: filters.Group = ""
    category: filters.Category = None
    first_day: filters.Day = None
    last_day: filters.Day = None


@operations.add("GET", "/availability")
async def list_availability(call: Call, query: FiguresQuery) -> FiguresPage:
    """Availability, in the order of number or name, and then of time.

    A row for each aid, group or category covers the days as one range. A row for each period that touches
    the days is of the aid, line, group or category that is named, or else of the fleet. Without days, all
    years with data are covered.
    """
    await filters.check_known(call.db, query.number, query.group)
    filters.check_days(query.first_day, query.last_day)
    if query.number and (query.group or query.category or query.rows in ("group", "category")):
        raise UserError("number: it cannot go with a group or a category")
    after = _ORDER.after(query)
    asked = RowsAsked(query.number, query.group, query.category, query.first_day, query.last_day, query.rows)
    # The rows are worked out together, so the database would save little by picking the page.
    every_row = sorted((await all_rows(call.db, asked)).rows, key=_ORDER.key_of)
    rows, next_cursor = _ORDER.page(
        [row for row in every_row if not after or _ORDER.key_of(row) > after], query
    )
    return FiguresPage(
        [shaped(Figures, cast(Record, row)) for row in rows], next_cursor, await is_settled(call.db)
    )
