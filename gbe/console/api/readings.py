"""An aid's readings, one by one and by the day."""

from datetime import date, datetime
from typing import Annotated

from msgspec import Meta, Struct

from gbe.console.api import filters
from gbe.console.api.operation import Call, Operations, means, shaped
from gbe.console.api.paging import NextCursor, Order, Paged
from gbe.console.frame.visit import NotFound
from gbe.errors import UserError
from gbe.readings.listing import reading_days_of, readings_of

operations = Operations()

_Text = Annotated[str, Meta(pattern="^[^\0]*$")]
_ORDER: Order[tuple[datetime, str, str]] = Order(
    "readings",
    tuple[Annotated[datetime, Meta(tz=True)], _Text, _Text],
    lambda row: (row["at"], row["name"], row["source"]),
)
_DAY_ORDER: Order[tuple[date, str]] = Order(
    "reading days", tuple[date, _Text], lambda row: (row["date"], row["name"])
)
_Name = Annotated[str, means("What it is, with its unit, such as volts, temperature_c or solar_a.")]


class Reading(Struct):
    """A row of the view gbe.readings."""

    at: datetime
    name: _Name
    value: float
    source: Annotated[str, means("controller, telemetry, or ais and the number of the message.")]


class ReadingDay(Struct):
    """A row of the view gbe.reading_days."""

    date: date
    name: _Name
    lowest: float
    highest: float
    mean: float
    readings: Annotated[int, means("How many there were.")]


class ReadingPage(Struct):
    items: list[Reading]
    next_cursor: NextCursor


class ReadingDayPage(Struct):
    items: list[ReadingDay]
    next_cursor: NextCursor


class ReadingQuery(Paged, kw_only=True):
    name: Annotated[str, means("Only the readings of this name.")] = ""
    first_day: filters.Day = None
    last_day: filters.Day = None


async def _asked(call: Call, query: ReadingQuery) -> tuple[str, str, date | None, date | None]:
    number = call.path["number"]
    filters.check_days(query.first_day, query.last_day)
    try:
        await filters.check_known(call.db, number)
    except UserError:
        raise NotFound(f"there is no aid numbered {number!r}") from None
    return number, query.name, query.first_day, query.last_day


@operations.add("GET", "/aids/{number}/readings")
async def list_readings(call: Call, query: ReadingQuery) -> ReadingPage:
    """The named numbers that an aid has reported, oldest first, for as long as the journal is kept."""
    rows = await readings_of(call.db, *await _asked(call, query), _ORDER.after(query), query.rows_to_fetch)
    page, next_cursor = _ORDER.page(rows, query)
    return ReadingPage([shaped(Reading, row) for row in page], next_cursor)


@operations.add("GET", "/aids/{number}/reading-days")
async def list_reading_days(call: Call, query: ReadingQuery) -> ReadingDayPage:
    """Each day's lowest, highest and mean of an aid's readings, oldest first. They outlive the journal."""
    asked = await _asked(call, query)
    rows = await reading_days_of(call.db, *asked, _DAY_ORDER.after(query), query.rows_to_fetch)
    page, next_cursor = _DAY_ORDER.page(rows, query)
    return ReadingDayPage([shaped(ReadingDay, row) for row in page], next_cursor)
