"""Alarms, and their acknowledgements and comments."""

from datetime import datetime
from typing import Annotated, Literal

from asyncpg import Record
from msgspec import Struct

from gbe.console.api import filters
from gbe.console.api.monitoring import Monitoring
from gbe.console.api.operation import Call, Given, Operations, means, one_of, shaped
from gbe.console.api.paging import NextCursor, Paged, by_id
from gbe.console.frame.states import KINDS
from gbe.console.frame.visit import NotFound, whole_number
from gbe.notify import alarms

operations = Operations()

_ORDER = by_id("alarms")
_LARGEST_ID = 2**63 - 1


class Alarm(Struct):
    id: int
    number: Annotated[
        str, means('The aid. For a link\'s alarm the link, and for one of several "many aids".')
    ]
    name: str
    group: str | None
    category: int | None
    kind: Annotated[str, one_of(KINDS)]
    severity: Literal["critical", "warning", "info"]
    detail: str
    began: datetime
    raised_at: datetime
    last_began: Annotated[datetime, means("Trouble that soon returns reopens its alarm.")]
    occurrences: int
    ended: datetime | None
    active: bool
    withdrawn: Annotated[bool, means("Later data showed that there was no such trouble.")]
    needs_attention: bool
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    silenced_until: datetime | None
    link: str | None
    aids: Annotated[
        list[str] | None, means("For an alarm with no aid of its own, the aids that it cuts off.")
    ]
    under_alarm_id: Annotated[int | None, means("The alarm of a link or of many aids that explains it.")]


class AlarmEntry(Struct):
    """Either an action or a comment."""

    at: datetime
    author: str
    action: Literal["acknowledged", "handed back"] | None
    comment: str | None


class AlarmWithTrail(Alarm):
    trail: Annotated[list[AlarmEntry], means("Oldest first.")]


class AlarmPage(Struct):
    items: list[Alarm]
    next_cursor: NextCursor
    monitoring: Monitoring


class AlarmQuery(Paged, kw_only=True):
    show: Annotated[
        str, one_of(alarms.SHOWN, "attention: active or not acknowledged. new: only those not acknowledged.")
    ] = "attention"
    q: filters.Text = ""
    group: filters.Group = ""
    district: filters.District = ""
    owner: filters.Owner = ""
    kind: Annotated[str, one_of(KINDS)] = ""
    number: filters.Number = ""


class Remark(Given):
    comment: str | None = None


class Comment(Given):
    comment: str


async def _find(call: Call) -> Record:
    alarm_id = whole_number("id", call.path["id"], _LARGEST_ID)
    if (alarm := await alarms.find(call.db, alarm_id)) is None:
        raise NotFound(f"there is no alarm {alarm_id}")
    return alarm


@operations.add("GET", "/alarms")
async def list_alarms(call: Call, query: AlarmQuery) -> AlarmPage:
    """Alarms, in the order of their ids.

    An empty list is good news only while `monitoring.state` is live.
    """
    await filters.check_known(call.db, query.number, query.group, district=query.district, owner=query.owner)
    search = alarms.AlarmSearch(
        query.q, query.group, query.kind, query.number, district=query.district, owner=query.owner
    )
    found = await alarms.alarms_after(
        call.db, query.show, search, _ORDER.after(query) or 0, query.rows_to_fetch
    )
    rows, next_cursor = _ORDER.page(found, query)
    return AlarmPage([shaped(Alarm, row) for row in rows], next_cursor, await Monitoring.read(call.db))


@operations.add("GET", "/alarms/{id}")
async def get_alarm(call: Call) -> AlarmWithTrail:
    """One alarm, with its acknowledgements and comments."""
    alarm = await _find(call)
    return shaped(AlarmWithTrail, alarm, trail=list(map(dict, await alarms.trail(call.db, alarm["id"]))))


@operations.add("POST", "/alarms/{id}/acknowledge", role="operator")
async def acknowledge_alarm(call: Call, body: Remark) -> AlarmWithTrail:
    """Acknowledge an alarm.

    The first acknowledgement stands.
    """
    await alarms.acknowledge(call.db, [(await _find(call))["id"]], body.comment)
    return await get_alarm(call)


@operations.add("POST", "/alarms/{id}/hand-back", role="operator")
async def hand_back_alarm(call: Call, body: Remark) -> AlarmWithTrail:
    """Take an acknowledgement back, so that the alarm waits for someone else."""
    await alarms.hand_back(call.db, [(await _find(call))["id"]], body.comment)
    return await get_alarm(call)


@operations.add("POST", "/alarms/{id}/comment", role="operator")
async def comment_on_alarm(call: Call, body: Comment) -> AlarmWithTrail:
    """Comment on an alarm."""
    await alarms.add_comment(call.db, (await _find(call))["id"], body.comment)
    return await get_alarm(call)
