"""Visits to aids, their intervals, and which are due."""

import datetime
from typing import Annotated

import msgspec
from msgspec import UNSET, Struct, UnsetType

from gbe.console.api import filters
from gbe.console.api.faults import Reason
from gbe.console.api.operation import Call, Given, Operations, means, one_of, shaped
from gbe.console.api.paging import NextCursor, Paged, by_id
from gbe.console.api.work import WorkChange
from gbe.console.frame.visit import NotFound, whole_number
from gbe.runtime.tables import named
from gbe.store.listing import Search
from gbe.work import inspections

operations = Operations()

_ORDER = by_id("inspections")

Every = Annotated[str, means("Such as `90 days`, `12 months` or `never`.")]


class Inspection(Struct):
    id: int
    number: str
    name: str
    date: datetime.date
    inspector: str | None
    note: str | None
    withdrawn: bool


class InspectionWithTrail(Inspection):
    trail: Annotated[list[WorkChange], means("Oldest first.")]


class InspectionPage(Struct):
    items: list[Inspection]
    next_cursor: NextCursor


class InspectionQuery(Paged, kw_only=True):
    number: filters.Number = ""


class NewInspection(Given):
    number: str
    date: Annotated[datetime.date | None, means("Today, unless it is given.")] = None
    inspector: str | None = None
    note: str | None = None


class InspectionChange(Given):
    """What is left out stays."""

    reason: Reason
    date: datetime.date | UnsetType = UNSET
    inspector: str | UnsetType | None = UNSET
    note: str | UnsetType | None = UNSET
    withdrawn: bool | UnsetType = UNSET


class DueInspection(Struct):
    number: str
    name: str
    group: str | None
    category: int | None
    every: Every
    last_inspected: datetime.date | None
    due: datetime.date | None
    state: Annotated[str, one_of(("overdue", "due", "not due", "no visit recorded"))]


class DueInspections(Struct):
    items: list[DueInspection]


class DueQuery(Given):
    group: filters.Group = ""
    category: filters.Category = None
    all: Annotated[bool, means("Also the aids that are not due yet.")] = False


class Interval(Struct):
    category: int | None
    number: str | None
    every: Every


class Intervals(Struct):
    items: list[Interval]


class NewInterval(Given):
    """Give either `number` or `category`. `"every": null` withdraws the interval."""

    every: Every | None
    number: str | None = None
    category: filters.Category = None


async def _inspection(call: Call, inspection_id: int) -> InspectionWithTrail:
    if (found := await inspections.find_inspection(call.db, inspection_id)) is None:
        raise NotFound(f"there is no inspection {inspection_id}")
    trail = await inspections.inspection_trail(call.db, inspection_id)
    return shaped(InspectionWithTrail, found, trail=list(map(dict, trail)))


@operations.add("GET", "/inspections")
async def list_inspections(call: Call, query: InspectionQuery) -> InspectionPage:
    """Visits to aids, withdrawn ones included, in the order of their ids."""
    await filters.check_known(call.db, query.number)
    found = await inspections.inspections_after(
        call.db, query.number, _ORDER.after(query) or 0, query.rows_to_fetch
    )
    rows, next_cursor = _ORDER.page(found, query)
    return InspectionPage([shaped(Inspection, row) for row in rows], next_cursor)


@operations.add("POST", "/inspections", role="operator")
async def add_inspection(call: Call, body: NewInspection) -> InspectionWithTrail:
    """Record a visit to an aid. Sent twice, it is stored once."""
    inspection_id = await inspections.add_inspection(
        call.db, body.number, body.date, body.inspector, body.note
    )
    return await _inspection(call, inspection_id)


@operations.add("GET", "/inspections/{id}")
async def get_inspection(call: Call) -> InspectionWithTrail:
    """One visit, with its trail."""
    return await _inspection(call, whole_number("id", call.path["id"], inspections.LARGEST_ID))


@operations.add("PATCH", "/inspections/{id}", role="operator")
async def change_inspection(call: Call, body: InspectionChange) -> InspectionWithTrail:
    """Change, withdraw or restore a visit."""
    held = await get_inspection(call)
    columns = {name: value for name, value in msgspec.to_builtins(body).items() if name != "reason"}
    await inspections.change_inspection(call.db, held.id, columns, body.reason)
    return await _inspection(call, held.id)


@operations.add("GET", "/inspections-due")
async def list_due_inspections(call: Call, query: DueQuery) -> DueInspections:
    """The aids whose inspection is overdue or soon due, the most overdue first."""
    await filters.check_known(call.db, group=query.group)
    table = await inspections.due_inspections(
        call.db, Search("", query.group, query.category), everything=query.all
    )
    return DueInspections([shaped(DueInspection, row) for row in named(table)])


@operations.add("GET", "/inspection-intervals")
async def list_inspection_intervals(call: Call) -> Intervals:
    """How often each category, and each aid with an interval of its own, is inspected."""
    return Intervals([shaped(Interval, row) for row in named(await inspections.list_intervals(call.db))])


@operations.add("POST", "/inspection-intervals", role="administrator")
async def set_inspection_interval(call: Call, body: NewInterval) -> Intervals:
    """Set or withdraw the interval of an aid or a category."""
    await inspections.set_interval(call.db, body.every, number=body.number, category=body.category)
    return await list_inspection_intervals(call)
