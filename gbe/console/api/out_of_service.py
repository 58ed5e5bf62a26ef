"""Times out of service."""

from collections.abc import Awaitable, Callable, Iterable
from datetime import datetime
from typing import Annotated

import msgspec
from msgspec import UNSET, Struct, UnsetType

from gbe.console.api import filters
from gbe.console.api.dry_runs import DryRun, MovedFigure, made_or_previewed
from gbe.console.api.faults import Reason, Time
from gbe.console.api.operation import Call, Given, Operations, means, one_of, shaped
from gbe.console.api.paging import NextCursor, Paged, by_id
from gbe.console.frame.visit import NotFound, whole_number
from gbe.errors import UserError
from gbe.register import service
from gbe.runtime.tables import named

operations = Operations()

_ORDER = by_id("out-of-service")

Kind = Annotated[str, one_of(service.KINDS)]
State = Annotated[str, one_of(service.STATES)]


class OutOfService(Struct):
    id: int
    number: str
    name: str
    group: str | None
    kind: Kind
    state: State
    began: datetime
    ended: datetime | None
    comment: str
    entered_by: str
    entered_at: datetime
    alarm_id: int | None


class OutOfServiceEntry(Struct):
    at: datetime
    author: str
    action: Annotated[str, one_of(("added", "changed", "withdrawn", "undone"))]
    changes: Annotated[str, means("In words.")]
    comment: str


class OutOfServiceWithTrail(Struct):
    record: Annotated[OutOfService | None, means("Null once it is withdrawn.")]
    trail: Annotated[list[OutOfServiceEntry], means("Oldest first.")]


class OutOfServicePage(Struct):
    items: list[OutOfService]
    next_cursor: NextCursor


class OutOfServiceOutcome(Struct):
    items: Annotated[
        list[OutOfService], means("As they stand, or after a dry run as they would. None is withdrawn.")
    ]
    moved_figures: Annotated[list[MovedFigure] | None, means("Null unless it was a dry run.")]


class OutOfServiceQuery(Paged, kw_only=True):
    number: filters.Number = ""
    group: filters.Group = ""
    district: filters.District = ""
    owner: filters.Owner = ""
    kind: Kind = ""
    state: State = ""


class NewOutOfService(Given):
    """Give either `number` or `group`. `began` is now unless given, and either time may be planned."""

    kind: Kind
    comment: Annotated[str, means("Why it is out of service.")]
    number: str | None = None
    group: Annotated[str | None, means("Every aid of this region or fairway, or none if one is refused.")] = (
        None
    )
    only_floating: Annotated[bool, means("Of a group, only its floating aids.")] = False
    began: Time | None = None
    ended: Time | None = None
    dry_run: DryRun = False


class OutOfServiceChange(Given):
    """What is left out stays. `"ended": null` reopens it."""

    reason: Reason
    kind: Kind | UnsetType = UNSET
    began: Time | UnsetType = UNSET
    ended: Time | UnsetType | None = UNSET
    comment: str | UnsetType = UNSET
    dry_run: DryRun = False


class OutOfServiceWithdrawal(Given):
    comment: Reason
    dry_run: DryRun = False


async def _known_id(call: Call) -> int:
    period_id = whole_number("id", call.path["id"], service.LARGEST_ID)
    if (
        not await service.find_period(call.db, period_id)
        and not (await service.period_trail(call.db, period_id)).rows
    ):
        raise NotFound(f"there is no time out of service {period_id}")
    return period_id


async def _outcome(
    call: Call, change: Callable[[], Awaitable[Iterable[int]]], dry_run: bool
) -> OutOfServiceOutcome:
    async def changed() -> list[OutOfService]:
        found = [await service.find_period(call.db, period_id) for period_id in await change()]
        return [shaped(OutOfService, row) for row in found if row]

    return OutOfServiceOutcome(*await made_or_previewed(call, changed, dry_run))


@operations.add("GET", "/out-of-service")
async def list_times_out_of_service(call: Call, query: OutOfServiceQuery) -> OutOfServicePage:
    """Times out of service, planned ones included, in the order of their ids."""
    await filters.check_known(call.db, query.number, query.group, query.district, query.owner)
    search = service.PeriodSearch(
        query.number or None,
        query.group or None,
        query.kind or None,
        query.state or None,
        query.district,
        query.owner,
    )
    found = await service.periods_after(call.db, search, _ORDER.after(query) or 0, query.rows_to_fetch)
    rows, next_cursor = _ORDER.page(found, query)
    return OutOfServicePage([shaped(OutOfService, row) for row in rows], next_cursor)


@operations.add("POST", "/out-of-service", role="operator")
async def add_time_out_of_service(call: Call, body: NewOutOfService) -> OutOfServiceOutcome:
    """Record a time out of service for an aid or a whole group.

    Sent twice with the same times, it is stored once.
    """
    if body.number is not None and body.group is None:
        numbers = [body.number]
    elif body.group is not None and body.number is None:
        numbers = await service.aids_of_group(
            call.db, body.group, body.began, only_floating=body.only_floating
        )
    else:
        raise UserError("give either a number or a group")

    async def add() -> Iterable[int]:
        ids = await service.add_periods(
            call.db, numbers, body.kind, body.comment, began=body.began, ended=body.ended
        )
        return ids.values()

    return await _outcome(call, add, body.dry_run)


@operations.add("GET", "/out-of-service/{id}")
async def get_time_out_of_service(call: Call) -> OutOfServiceWithTrail:
    """One time out of service, with its trail."""
    period_id = await _known_id(call)
    record = await service.find_period(call.db, period_id)
    trail = [shaped(OutOfServiceEntry, row) for row in named(await service.period_trail(call.db, period_id))]
    return OutOfServiceWithTrail(shaped(OutOfService, record) if record else None, trail)


@operations.add("PATCH", "/out-of-service/{id}", role="operator")
async def change_time_out_of_service(call: Call, body: OutOfServiceChange) -> OutOfServiceOutcome:
    """Change, end or reopen a time out of service."""
    ids = [await _known_id(call)]
    columns = {
        name: value for name, value in msgspec.to_builtins(body).items() if name not in ("reason", "dry_run")
    }

    async def change() -> Iterable[int]:
        await service.change_periods(call.db, ids, columns, body.reason)
        return ids

    return await _outcome(call, change, body.dry_run)


@operations.add("POST", "/out-of-service/{id}/withdraw", role="operator")
async def withdraw_time_out_of_service(call: Call, body: OutOfServiceWithdrawal) -> OutOfServiceOutcome:
    """Remove a time out of service, as if it had never been entered. Its trail stays."""
    ids = [await _known_id(call)]

    async def withdraw() -> Iterable[int]:
        await service.withdraw_periods(call.db, ids, body.comment)
        return ids

    return await _outcome(call, withdraw, body.dry_run)
