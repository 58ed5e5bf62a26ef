"""The fault log."""

from datetime import datetime
from typing import Annotated

import msgspec
from asyncpg import Record
from msgspec import UNSET, Meta, Struct, UnsetType

from gbe.console.api import filters
from gbe.console.api.operation import Call, Given, Operations, means, one_of, shaped
from gbe.console.api.paging import NextCursor, Paged, by_id
from gbe.console.frame.visit import NotFound, whole_number
from gbe.faults import entering, listing
from gbe.faults.kinds import KINDS
from gbe.runtime.tables import named
from gbe.store.listing import Search

operations = Operations()

_ORDER = by_id("faults")

Kind = Annotated[str, one_of(KINDS)]
Time = Annotated[str, Meta(pattern=r"\S", description="ISO 8601. Without an offset, in the configured zone.")]
Reason = Annotated[str, means("Why, for the trail.")]


class Fault(Struct):
    id: int
    number: str
    name: str
    group: str | None
    category: int | None
    kind: Kind
    state: Annotated[str, one_of(listing.STATES)]
    began: Annotated[datetime, means("Down time runs from here.")]
    ended: datetime | None
    reported: Annotated[datetime | None, means("When the authority heard of it.")]
    last_seen_working: Annotated[
        datetime | None, means("From then until began, the aid counts as not known.")
    ]
    duration_ms: Annotated[int, means("From began to ended, or to now.")]
    source: Annotated[str | None, means("Who reported it.")]
    comment: str
    external_id: Annotated[str | None, means("Its id in the file that it was imported from.")]
    entered_by: str | None
    entered_at: datetime | None


class FaultEntry(Struct):
    at: datetime
    author: str
    action: Annotated[str, one_of(("added", "ended", "changed", "withdrawn", "restored"))]
    changes: Annotated[str, means("In words.")]
    comment: str


class FaultWithTrail(Fault):
    notes: Annotated[
        list[str], means("What whoever has entered it must be told, such as that it does not count.")
    ]
    trail: Annotated[list[FaultEntry], means("Oldest first.")]


class FaultPage(Struct):
    items: list[Fault]
    next_cursor: NextCursor


class FaultQuery(Paged, kw_only=True):
    q: filters.Text = ""
    group: filters.Group = ""
    district: filters.District = ""
    owner: filters.Owner = ""
    category: filters.Category = None
    number: filters.Number = ""
    kind: Kind = ""
    state: Annotated[str, one_of(listing.STATES)] = ""
    first_day: filters.Day = None
    last_day: filters.Day = None


class NewFault(Given):
    """`began` and `reported` are now unless given."""

    number: str
    kind: Kind
    comment: Annotated[str, means("What was reported.")]
    began: Time | None = None
    ended: Time | None = None
    reported: Time | None = None
    last_seen_working: Time | None = None
    source: str | None = None


class FaultChange(Given):
    """What is left out stays. A null clears, so `"ended": null` reopens a fault."""

    reason: Reason
    number: str | UnsetType = UNSET
    kind: Kind | UnsetType = UNSET
    comment: str | UnsetType = UNSET
    began: Time | UnsetType = UNSET
    ended: Time | UnsetType | None = UNSET
    reported: Time | UnsetType | None = UNSET
    last_seen_working: Time | UnsetType | None = UNSET
    source: str | UnsetType | None = UNSET
    withdrawn: Annotated[bool, means("False restores a withdrawn fault.")] | UnsetType = UNSET


class FaultEnd(Given):
    """`at` is now unless given."""

    comment: Reason
    at: Time | None = None


class Withdrawal(Given):
    comment: Reason


async def _find(call: Call) -> Record:
    fault_id = whole_number("id", call.path["id"], entering.LARGEST_ID)
    if (fault := await listing.find_fault(call.db, fault_id)) is None:
        raise NotFound(f"there is no fault {fault_id}")
    return fault


async def _with_trail(call: Call, fault: Record) -> FaultWithTrail:
    trail = named(await listing.trail(call.db, fault["id"]))
    return shaped(
        FaultWithTrail, fault, notes=await listing.notes_on(call.db, fault["id"]), trail=trail[::-1]
    )


@operations.add("GET", "/faults")
async def list_faults(call: Call, query: FaultQuery) -> FaultPage:
    """Faults, in the order of their ids.

    With days, those that lasted at some time in them.
    """
    await filters.check_known(call.db, query.number, query.group, query.district, query.owner)
    filters.check_days(query.first_day, query.last_day)
    aids = Search(query.q, query.group, query.category, query.district, query.owner)
    search = listing.FaultSearch(aids, query.number, query.kind, query.state, query.first_day, query.last_day)
    found = await listing.faults_after(call.db, search, _ORDER.after(query) or 0, query.rows_to_fetch)
    rows, next_cursor = _ORDER.page(found, query)
    return FaultPage([shaped(Fault, row) for row in rows], next_cursor)


@operations.add("POST", "/faults", role="operator", status=201)
async def add_fault(call: Call, body: NewFault) -> FaultWithTrail:
    """Enter a fault."""
    fault_id = await entering.add_fault(call.db, **msgspec.structs.asdict(body))
    return await _with_trail(call, await listing.get_fault(call.db, fault_id))


@operations.add("GET", "/faults/{id}")
async def get_fault(call: Call) -> FaultWithTrail:
    """One fault, with its trail."""
    return await _with_trail(call, await _find(call))


@operations.add("PATCH", "/faults/{id}", role="operator")
async def change_fault(call: Call, body: FaultChange) -> FaultWithTrail:
    """Change, reopen or restore a fault."""
    columns = msgspec.to_builtins(body)
    reason = columns.pop("reason")
    await entering.change_fault(call.db, (await _find(call))["id"], columns, reason)
    return await get_fault(call)


@operations.add("POST", "/faults/{id}/end", role="operator")
async def end_fault(call: Call, body: FaultEnd) -> FaultWithTrail:
    """Record that a fault was put right."""
    await entering.end_fault(call.db, (await _find(call))["id"], body.comment, at=body.at)
    return await get_fault(call)


@operations.add("POST", "/faults/{id}/withdraw", role="operator")
async def withdraw_fault(call: Call, body: Withdrawal) -> FaultWithTrail:
    """Mark a fault as a false alarm. It stays in the log, and counts for nothing."""
    await entering.withdraw_fault(call.db, (await _find(call))["id"], body.comment)
    return await get_fault(call)
