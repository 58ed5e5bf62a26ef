"""The work list, the jobs of alarms and faults, and their causes."""

from datetime import date, datetime
from typing import Annotated

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType

from gbe.console.api import filters
from gbe.console.api.faults import Reason, Time
from gbe.console.api.operation import Call, Given, Operations, means, one_of, shaped
from gbe.console.api.paging import NextCursor, Order, Paged
from gbe.console.frame.visit import NotFound, whole_number
from gbe.reliability import recorded
from gbe.runtime.tables import named
from gbe.store.listing import Search
from gbe.work import causes, jobs
from gbe.work.ranking import NEARBY_NM, NEEDS, WorkSearch, work_list

operations = Operations()

_Id = Annotated[int, Meta(ge=0, le=2**63 - 1)]
_JOB_ORDER: Order[tuple[int, int]] = Order(
    "jobs", tuple[_Id, _Id], lambda row: (row["alarm_id"] or 0, row["fault_id"] or 0)
)

Need = Annotated[str, one_of(NEEDS)]
JobState = Annotated[str, one_of(jobs.STATES)]
AssignedTo = Annotated[str, means("Only where this one has a job.")]


class Task(Struct):
    need: Need
    kind: Annotated[str, means("The kind of the alarm or the fault, or `inspection`.")]
    detail: str
    alarm_id: int | None
    fault_id: int | None
    began: datetime | None
    has_ended: Annotated[bool, means("Whether the trouble is over, and only its job is still open.")]
    assigned_to: str | None
    due: date | None


class WorkEntry(Struct):
    rank: Annotated[int, means("Its place in the whole list, whatever the filters leave out.")]
    number: str
    name: str
    group: str | None
    category: int | None
    latitude: float
    longitude: float
    need: Need
    why: str
    target_lost_at: Annotated[datetime | None, means("If nothing is done. Null if that cannot be said.")]
    target_is_missed: bool
    distance_nm: Annotated[float | None, means("From the aid of `near`.")]
    bearing_deg: float | None
    tasks: list[Task]


class WorkList(Struct):
    items: list[WorkEntry]


class WorkQuery(Given):
    group: filters.Group = ""
    category: filters.Category = None
    district: str = ""
    owner: str = ""
    need: Need = ""
    assigned_to: AssignedTo = ""
    near: Annotated[str, means("An aid's number: only the work near it, the nearest first.")] = ""
    within_nm: Annotated[float, Meta(gt=0, le=1000, description="Nautical miles, for `near`.")] = NEARBY_NM


class WorkChange(Struct):
    at: datetime
    author: str
    number: str | None
    subject: str
    action: Annotated[str, one_of(("added", "changed", "withdrawn", "restored"))]
    changes: Annotated[str, means("In words.")]
    comment: str


class Job(Struct):
    alarm_id: Annotated[int | None, means("For a merged alarm, the one that goes on.")]
    fault_id: int | None
    number: str | None
    name: str
    kind: str
    began: datetime
    ended: datetime | None
    assigned_to: str | None
    due: date | None
    cause: str | None
    work_done: str | None


class JobWithTrail(Job):
    responded: datetime | None
    departed: datetime | None
    arrived: datetime | None
    repaired: datetime | None
    trail: Annotated[list[WorkChange], means("Oldest first.")]


class ListedJob(Job):
    state: JobState


class JobPage(Struct):
    items: list[ListedJob]
    next_cursor: NextCursor


class JobQuery(Paged, kw_only=True):
    number: filters.Number = ""
    state: JobState = ""
    assigned_to: AssignedTo = ""


class JobChange(Given):
    """What is left out stays, and null withdraws it. Only an outage of a light or a position takes the four times."""

    assigned_to: str | UnsetType | None = UNSET
    due: date | UnsetType | None = UNSET
    cause: Annotated[str, means("A name from `/causes`.")] | UnsetType | None = UNSET
    work_done: str | UnsetType | None = UNSET
    responded: Time | UnsetType | None = UNSET
    departed: Time | UnsetType | None = UNSET
    arrived: Time | UnsetType | None = UNSET
    repaired: Time | UnsetType | None = UNSET
    reason: Reason = ""


class Cause(Struct):
    id: int
    name: str
    withdrawn: Annotated[bool, means("It is no longer offered. The outages that have it keep it.")]


class Causes(Struct):
    items: list[Cause]


class NewCause(Given):
    name: str


class CauseChange(Given):
    """What is left out stays."""

    name: str | None = None
    withdrawn: bool | None = None


class FailuresOfCause(Struct):
    cause: Annotated[str | None, means("Null for the failures that were given none.")]
    figure: Annotated[str, one_of(("light", "location"))]
    clock: Annotated[str, one_of(("service", "calendar"), "What down_h, mtbf_h and mttr_h are hours of.")]
    failures: int
    aids: int
    down_h: float | None
    mtbf_h: float | None
    mttr_h: float | None
    report_h: float | None
    respond_h: float | None
    prepare_h: float | None
    travel_h: float | None
    repair_h: float | None


class FailuresByCause(Struct):
    items: list[FailuresOfCause]


class FailuresQuery(Given):
    number: filters.Number = ""
    first_day: filters.Day = None
    last_day: filters.Day = None


class WorkTrail(Struct):
    items: list[WorkChange]


class TrailQuery(Given):
    number: filters.Number = ""
    limit: Annotated[int, Meta(ge=1, le=10_000, description="The most items.")] = 100


@operations.add("GET", "/work")
async def list_work(call: Call, query: WorkQuery) -> WorkList:
    """The work list: each aid that is down, about to fail or due, the most urgent first.

    It comes whole, since ranks change from one moment to the next.
    """
    aids = Search("", query.group, query.category, query.district, query.owner)
    entries = await work_list(
        call.db, WorkSearch(aids, query.need, query.assigned_to, query.near, query.within_nm)
    )
    return WorkList(
        [
            shaped(WorkEntry, dict(entry.aid) | vars(entry), tasks=list(map(dict, entry.tasks)))
            for entry in entries
        ]
    )


@operations.add("GET", "/work/trail")
async def list_changes_of_work(call: Call, query: TrailQuery) -> WorkTrail:
    """The latest changes to jobs, inspections, their intervals and the list of causes, newest first."""
    await filters.check_known(call.db, query.number)
    table = await jobs.trail(call.db, query.number or None, limit=query.limit)
    return WorkTrail([shaped(WorkChange, row) for row in named(table)])


@operations.add("GET", "/jobs")
async def list_jobs(call: Call, query: JobQuery) -> JobPage:
    """The faults and alarms that were given to someone, or given a cause. A fault stands for its alarms."""
    await filters.check_known(call.db, query.number)
    search = jobs.JobSearch(query.number, query.state, query.assigned_to)
    found = await jobs.jobs_after(call.db, search, _JOB_ORDER.after(query) or (0, 0), query.rows_to_fetch)
    rows, next_cursor = _JOB_ORDER.page(found, query)
    return JobPage([shaped(ListedJob, row) for row in rows], next_cursor)


def _alarm(call: Call) -> jobs.Trouble:
    return jobs.Trouble(alarm_id=whole_number("id", call.path["id"], jobs.LARGEST_ALARM_ID))


def _fault(call: Call) -> jobs.Trouble:
    return jobs.Trouble(fault_id=whole_number("id", call.path["id"], jobs.LARGEST_FAULT_ID))


async def _job(call: Call, trouble: jobs.Trouble) -> JobWithTrail:
    if (job := await jobs.find_job(call.db, trouble)) is None:
        raise NotFound(f"there is no {trouble}")
    return shaped(JobWithTrail, job)


async def _change_job(call: Call, trouble: jobs.Trouble, body: JobChange) -> JobWithTrail:
    await _job(call, trouble)
    values = {name: value for name, value in msgspec.to_builtins(body).items() if name != "reason"}
    await jobs.set_job(call.db, trouble, values, body.reason)
    return await _job(call, trouble)


@operations.add("GET", "/alarms/{id}/job")
async def get_job_of_alarm(call: Call) -> JobWithTrail:
    """Who has an alarm, its cause and what was done."""
    return await _job(call, _alarm(call))


@operations.add("PATCH", "/alarms/{id}/job", role="operator")
async def change_job_of_alarm(call: Call, body: JobChange) -> JobWithTrail:
    """Give an alarm to someone, or record its cause and its repair."""
    return await _change_job(call, _alarm(call), body)


@operations.add("GET", "/faults/{id}/job")
async def get_job_of_fault(call: Call) -> JobWithTrail:
    """Who has a fault, its cause and what was done."""
    return await _job(call, _fault(call))


@operations.add("PATCH", "/faults/{id}/job", role="operator")
async def change_job_of_fault(call: Call, body: JobChange) -> JobWithTrail:
    """Give a fault to someone, or record its cause and its repair. It holds for the fault's alarms too."""
    return await _change_job(call, _fault(call), body)


@operations.add("GET", "/causes")
async def list_causes(call: Call) -> Causes:
    """The causes that an outage can be given."""
    return Causes([shaped(Cause, row) for row in named(await causes.list_causes(call.db))])


async def _cause(call: Call, cause_id: int) -> Cause:
    for cause in (await list_causes(call)).items:
        if cause.id == cause_id:
            return cause
    raise NotFound(f"there is no cause {cause_id}")


@operations.add("POST", "/causes", role="administrator")
async def add_cause(call: Call, body: NewCause) -> Cause:
    """Add a cause to the list. Sent twice, it is stored once."""
    return await _cause(call, await causes.add_cause(call.db, body.name))


@operations.add("PATCH", "/causes/{id}", role="administrator")
async def change_cause(call: Call, body: CauseChange) -> Cause:
    """Rename, withdraw or restore a cause."""
    cause = await _cause(call, whole_number("id", call.path["id"], 2**31 - 1))
    await causes.change_cause(call.db, cause.name, name=body.name, withdrawn=body.withdrawn)
    return await _cause(call, cause.id)


@operations.add("GET", "/failures-by-cause")
async def list_failures_by_cause(call: Call, query: FailuresQuery) -> FailuresByCause:
    """Failures, MTBF, MTTR and the five parts of the time to repair, by cause."""
    await filters.check_known(call.db, query.number)
    filters.check_days(query.first_day, query.last_day)
    scope = recorded.Scope(query.first_day, query.last_day, [query.number] if query.number else None)
    return FailuresByCause(
        [shaped(FailuresOfCause, row) for row in named(await recorded.causes(call.db, scope))]
    )
