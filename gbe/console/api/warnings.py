"""Navigational warnings: drafts, the record of what was sent, and what still has to be."""

from datetime import datetime
from typing import Annotated, Any

import msgspec
from asyncpg import Record
from msgspec import UNSET, Meta, Struct, UnsetType

from gbe.broadcast import warning_lists, warning_record
from gbe.broadcast.warning_draft import draft_warning
from gbe.broadcast.warning_record import Sent
from gbe.console.api import filters
from gbe.console.api.faults import Reason, Time
from gbe.console.api.operation import Call, Given, Operations, means, one_of, shaped
from gbe.console.api.paging import NextCursor, Paged, by_id
from gbe.console.frame.visit import NotFound, whole_number
from gbe.errors import UserError
from gbe.runtime.tables import named

operations = Operations()

_ORDER = by_id("warnings")

State = Annotated[str, one_of(warning_lists.STATES)]
Troubles = Annotated[list[str], means("Kinds of fault, adrift or discontinued.")]
WarningNumber = Annotated[str, means("Such as 12/26.")]
Ids = tuple[Annotated[int, Meta(ge=1, le=warning_lists.LARGEST_ID)], ...]


class NavigationalWarning(Struct):
    id: int
    reference: Annotated[str, means("Its series and number, such as LOCAL 12/26.")]
    series: str
    kind: Annotated[str, one_of(("warning", "cancellation"))]
    state: State
    number: Annotated[str, means("The aid.")]
    name: str
    issued_at: datetime
    ended_at: Annotated[datetime | None, means("When it was cancelled or replaced.")]
    text: str
    sea_area: str | None
    troubles: Troubles
    fault_ids: list[int]
    alarm_ids: list[int]
    cancels_id: int | None
    cancelled_by_id: int | None
    entered_by: str


class WarningEntry(Struct):
    at: datetime
    author: str
    action: Annotated[str, one_of(("issued", "replaced", "cancelled", "corrected", "withdrawn", "restored"))]
    changes: Annotated[str, means("In words.")]
    comment: str


class WarningWithTrail(NavigationalWarning):
    notes: Annotated[list[str], means("What its sender should know, such as that another is in force.")]
    trail: Annotated[list[WarningEntry], means("Oldest first.")]


class WarningPage(Struct):
    items: list[NavigationalWarning]
    next_cursor: NextCursor


class WarningDue(Struct):
    number: str
    name: str
    due: Annotated[str, one_of(("no warning", "changed", "ended"))]
    warning_id: int | None
    reference: str | None
    troubles: Troubles
    since: Annotated[datetime, means("When the trouble began, or else when the warning was sent.")]


class WarningsDue(Struct):
    items: list[WarningDue]


class WarningDraft(Struct):
    warning: Annotated[str | None, means("Null if nothing is known to be wrong.")]
    cancellation: str | None
    cancel_now: Annotated[bool, means("Whether the cancellation is due.")]
    notes: list[str]


class WarningQuery(Paged, kw_only=True):
    number: filters.Number = ""
    series: str = ""
    state: State = ""


class SentMessage(Given, kw_only=True):
    """By default it has GBE's draft, the series of the warning that it ends, the next number and the time now."""

    text: str | None = None
    series: str | None = None
    warning_number: WarningNumber | None = None
    at: Time | None = None
    sea_area: str | None = None
    chart: str | None = None
    comment: Annotated[str, means("For the trail. It is never published.")] | None = None


class Replacement(SentMessage, kw_only=True):
    """It covers all of the aid's trouble, unless faults or alarms are named."""

    fault_ids: Ids = ()
    alarm_ids: Ids = ()


class NewWarning(Replacement, kw_only=True):
    """By default it has GBE's draft, the next number and the time now, and covers all of the aid's trouble."""

    number: Annotated[str, means("The aid.")]
    series: str


class WarningCorrection(Given):
    """What is left out stays."""

    reason: Reason
    number: str | UnsetType = UNSET
    series: str | UnsetType = UNSET
    warning_number: WarningNumber | UnsetType = UNSET
    issued_at: Time | UnsetType = UNSET
    text: str | UnsetType = UNSET
    sea_area: str | UnsetType | None = UNSET
    fault_ids: Ids | UnsetType = UNSET
    withdrawn: Annotated[bool, means("True if it was never sent. False restores it.")] | UnsetType = UNSET


def _sent(body: SentMessage) -> Sent:
    values: dict[str, Any] = msgspec.structs.asdict(body)
    return Sent(**{name: value for name, value in values.items() if name in Sent._fields})


async def _find(call: Call) -> Record:
    warning_id = whole_number("id", call.path["id"], warning_lists.LARGEST_ID)
    if (warning := await warning_lists.find_warning(call.db, warning_id)) is None:
        raise NotFound(f"there is no warning {warning_id}")
    return warning


async def _with_trail(call: Call, warning: Record) -> WarningWithTrail:
    trail = named(await warning_lists.trail(call.db, warning["id"]))
    return shaped(
        WarningWithTrail, warning, notes=await warning_record.notes_on(call.db, warning), trail=trail[::-1]
    )


@operations.add("GET", "/warnings")
async def list_warnings(call: Call, query: WarningQuery) -> WarningPage:
    """Warnings and cancellations, in the order of their ids."""
    await filters.check_known(call.db, query.number, "")
    after = _ORDER.after(query) or 0
    found = await warning_lists.warnings_after(
        call.db, query.number, query.series, query.state, after, query.rows_to_fetch
    )
    rows, next_cursor = _ORDER.page(found, query)
    return WarningPage([shaped(NavigationalWarning, row) for row in rows], next_cursor)


@operations.add("GET", "/warnings-due")
async def list_warnings_due(call: Call) -> WarningsDue:
    """Trouble that has no warning, and warnings whose trouble has ended or changed."""
    return WarningsDue([shaped(WarningDue, row) for row in await warning_lists.warnings_due(call.db)])


@operations.add("GET", "/aids/{number}/warning-draft")
async def get_warning_draft(call: Call) -> WarningDraft:
    """The text that is to be sent next for an aid."""
    try:
        return WarningDraft(*await draft_warning(call.db, call.path["number"]))
    except UserError as no_such_aid:
        raise NotFound(str(no_such_aid)) from None


@operations.add("POST", "/warnings", role="operator", status=201)
async def issue_warning(call: Call, body: NewWarning) -> WarningWithTrail:
    """Record that a warning was sent."""
    return await _with_trail(call, await warning_record.issue_warning(call.db, body.number, _sent(body)))


@operations.add("GET", "/warnings/{id}")
async def get_warning(call: Call) -> WarningWithTrail:
    """One warning or cancellation, with its trail."""
    return await _with_trail(call, await _find(call))


@operations.add("PATCH", "/warnings/{id}", role="operator")
async def correct_warning(call: Call, body: WarningCorrection) -> WarningWithTrail:
    """Put right a slip in the record, or withdraw an entry that was never sent."""
    columns = msgspec.to_builtins(body)
    reason, warning_id = columns.pop("reason"), (await _find(call))["id"]
    return await _with_trail(call, await warning_record.correct_warning(call.db, warning_id, columns, reason))


@operations.add("POST", "/warnings/{id}/replace", role="operator", status=201)
async def replace_warning(call: Call, body: Replacement) -> WarningWithTrail:
    """Record that a new warning was sent in place of this one. The answer is the new one."""
    return await _with_trail(
        call, await warning_record.replace_warning(call.db, await _find(call), _sent(body))
    )


@operations.add("POST", "/warnings/{id}/cancel", role="operator", status=201)
async def cancel_warning(call: Call, body: SentMessage) -> WarningWithTrail:
    """Record that this warning was cancelled. The answer is the cancellation, which has a number of its own."""
    return await _with_trail(
        call, await warning_record.cancel_warning(call.db, await _find(call), _sent(body))
    )
