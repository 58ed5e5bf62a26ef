"""The job of an alarm or a fault: who has it, its cause, what was done, and the milestones of its repair."""

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

from asyncpg import Record

from gbe.errors import UserError
from gbe.reliability.recorded import set_milestone
from gbe.runtime.clock import parse_moment
from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table, stored_zone

FIELDS = ("assigned_to", "due", "cause", "work_done")
MILESTONES = ("responded", "departed", "arrived", "repaired")
STATES = ("open", "done", "withdrawn")
LARGEST_ALARM_ID, LARGEST_FAULT_ID = 2**63 - 1, 2**31 - 1

_WITH_JOBS = """
    select t.alarm_id, t.fault_id, a.number, coalesce(a.name, t.link, 'many aids') as name, t.kind, t.detail, t.began,
           t.ended, t.withdrawn, (select merged_into from gbe.alarms where id = t.alarm_id),
           j.assigned_to, j.due, j.cause, j.work_done
    from gbe_store.trouble t left join gbe_store.subject a on a.id = t.aton_id
    left join {jobs} j
        on (coalesce(j.alarm_id, 0), coalesce(j.fault_id, 0)) = (coalesce(t.alarm_id, 0), coalesce(t.fault_id, 0))
"""
_ONE = (
    _WITH_JOBS.format(jobs="(select * from gbe.jobs where alarm_id = $1 or fault_id = $2)")
    + "where t.alarm_id = $1 or t.fault_id = $2"
)
_TRAIL = """
    select * from gbe.work_trail
    where job_entry_id = any (array(select entry_id from gbe_store.entry_of_job where alarm_id = $1 or fault_id = $2))
       or job_entry_id is null and alarm_id = any ($3)
    order by at, job_entry_id, changes
"""
_OUTAGES = """
    select alarm_id, began, ended from gbe_store.trouble
    where alarm_id is not null and kind in ('light_down', 'off_position') and not withdrawn
      and aton_id = (select aton_id from gbe_store.trouble where alarm_id = $1 or fault_id = $2)
      and (alarm_id = $1 or $2 = any (fault_ids))
    order by began, alarm_id
"""
_MILESTONES = """
    select distinct on (milestone) milestone, at from gbe_store.placed_milestone
    where alarm_id = any ($1) order by milestone, id desc
"""
# A fault stands for its alarms.
_OF_AID = f"""{_WITH_JOBS.format(jobs="gbe.jobs")}
    where t.aton_id = gbe_store.aton_id($1) and not t.withdrawn
      and not exists (select from gbe.faults f where f.id = any (t.fault_ids) and not f.withdrawn)
      and (t.ended is null or t.fault_id is not null or j.state is not null or t.kind in ('light_down', 'off_position'))
    order by t.ended desc, t.began desc, t.alarm_id, t.fault_id offset $2 limit $3
"""
_LISTED = """
    select * from gbe.jobs j
    where ($1 = '' or number = $1) and ($2 = '' or state = $2) and ($3 = '' or lower(assigned_to) = lower($3))
      and not exists (select from gbe.faults f where f.id = any (j.fault_ids) and not f.withdrawn)
"""


class Trouble(NamedTuple):
    """An alarm or a fault."""

    alarm_id: int | None = None
    fault_id: int | None = None

    def __str__(self) -> str:
        return f"alarm {self.alarm_id}" if self.alarm_id else f"fault {self.fault_id}"


class JobSearch(NamedTuple):
    """What is empty matches every job."""

    number: str = ""
    state: str = ""
    assigned_to: str = ""


async def find_job(connection: Connection, trouble: Trouble) -> dict[str, Any] | None:
    """The trouble with its job and its trail. For a merged alarm, those of the alarm that goes on."""
    row = await connection.fetchrow(_ONE, *trouble)
    if row is None:
        return None
    if row["merged_into"]:
        return await find_job(connection, Trouble(row["merged_into"]))
    outages = [outage["alarm_id"] for outage in await connection.fetch(_OUTAGES, *trouble)]
    reached = {row["milestone"]: row["at"] for row in await connection.fetch(_MILESTONES, outages)}
    changes = list(map(dict, await connection.fetch(_TRAIL, *trouble, outages)))
    return dict(row, is_outage=bool(outages), trail=changes) | {
        name: reached.get(name) for name in MILESTONES
    }


async def set_job(
    connection: Connection, trouble: Trouble, values: Mapping[str, str | None], comment: str = ""
) -> None:
    """Stores some of FIELDS and MILESTONES, as they were typed. An empty value withdraws what was entered."""
    fields = {name: value for name, value in values.items() if name not in MILESTONES}
    zone = await stored_zone(connection)
    times = {
        name: parse_moment(text, zone) if text and text.strip() else None
        for name, text in values.items()
        if name in MILESTONES
    }
    async with connection.transaction():
        await connection.execute("select gbe.set_job($1, $2, $3, $4)", json.dumps(fields), *trouble, comment)
        if times and (job := await find_job(connection, trouble)):
            await _set_milestones(connection, job, times)


async def _set_milestones(
    connection: Connection, job: Mapping[str, Any], times: Mapping[str, datetime | None]
) -> None:
    trouble = Trouble(job["alarm_id"], job["fault_id"])
    changed = {name: times[name] for name in MILESTONES if name in times and times[name] != job[name]}
    outages = await connection.fetch(_OUTAGES, *trouble)
    if changed and not outages:
        raise UserError(f"{trouble} has no outage of a light or a position, so it takes no times of a repair")
    # Each is checked against the others as they stand, so they are stored in an order that never crosses them.
    withdrawn = [name for name, at in changed.items() if at is None]
    earlier = [name for name, at in changed.items() if at and job[name] and at < job[name]]
    later = [name for name in reversed(changed) if name not in withdrawn + earlier]
    for name in withdrawn + earlier + later:
        at = changed[name]
        # If no outage covers the time, SQL says why.
        for outage in [outage for outage in outages if _covers(outage, at)] or outages[-1:]:
            await set_milestone(connection, outage["alarm_id"], name, at, withdraw=at is None)


def _covers(outage: Record, at: datetime | None) -> bool:
    return at is None or bool(outage["began"] <= at <= (outage["ended"] or at))


async def troubles_of_aid(connection: Connection, number: str, offset: int, limit: int) -> list[Record]:
    """Its faults, outages, lasting alarms and other jobs. Those that last come first."""
    return await connection.fetch(_OF_AID, number, offset, limit)


async def list_jobs(
    connection: Connection, search: JobSearch, offset: int = 0, limit: int | None = None
) -> Table:
    """Open ones first, by their due date. A fault stands for its alarms."""
    order = "state <> 'open', case state when 'open' then due end, began desc, alarm_id, fault_id"
    return await fetch_table(
        connection, f"{_LISTED} order by {order} offset $4 limit $5", *search, offset, limit
    )


async def jobs_after(
    connection: Connection, search: JobSearch, after: tuple[int, int], limit: int
) -> list[Record]:
    key = "coalesce(alarm_id, 0), coalesce(fault_id, 0)"
    query = f"{_LISTED} and ({key}) > ($4::bigint, $5::bigint) order by {key} limit $6"
    return await connection.fetch(query, *search, *after, limit)


async def known_assignees(connection: Connection) -> list[str]:
    query = "select distinct assigned_to from gbe.jobs where assigned_to is not null order by 1"
    return [name for (name,) in await connection.fetch(query)]


async def trail(
    connection: Connection, number: str | None = None, offset: int = 0, limit: int | None = None
) -> Table:
    """Of all work, or of one aid's. Newest first."""
    query = """select * from gbe.work_trail where $1::text is null or number = $1
               order by at desc, subject, changes offset $2 limit $3"""
    return await fetch_table(connection, query, number, offset, limit)
