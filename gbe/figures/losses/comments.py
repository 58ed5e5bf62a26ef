"""What people have said of an aid's lost time: on its faults, alarms, jobs, corrections and discontinuations."""

from collections import defaultdict
from datetime import date

from asyncpg import Record

from gbe.figures.losses.rows import Comment, Loss
from gbe.runtime.clock import to_ms
from gbe.store.connection import Connection

_OF_FAULTS = """
    select id, author, at, comment from (
        select id, 0 as place, entered_by as author, entered_at as at,
               concat_ws(': ', nullif(source, ''), nullif(comment, '')) as comment
        from gbe.faults where id = any ($1)
        union all
        select fault_id, id, author, at, comment from gbe.fault_changes where fault_id = any ($1) and action <> 'added'
    ) said where comment <> '' order by place
"""
# A silence that a link's alarm explains has that alarm's comments too.
_OF_ALARMS = """
    select a.id, c.author, c.at, c.comment
    from gbe.alarms a, unnest(array[a.id, a.under_alarm_id]) as alarm_id join gbe.alarm_comments c using (alarm_id)
    where a.number = $1 and a.link is null order by c.id
"""
_CAUSES_OF_SILENCE = """
    select a.id, coalesce('the link ' || cause.link || ' was down', 'many aids fell silent together') as cause
    from gbe.alarms a join gbe.alarms cause on cause.id = a.under_alarm_id where a.number = $1
"""
_DISCONTINUATIONS = (
    "select * from gbe.discontinuations where number = $1 and kind = 'discontinued' order by began"
)
_JOBS = "select alarm_id, fault_id, cause, work_done from gbe.jobs where number = $1"
_OF_CORRECTIONS = """
    select distinct on (date, field) date, field, author, at, comment from gbe.corrections
    where number = $1 and date between $2 and $3 and new_ms is not null order by date, field, id desc
"""


async def correction_comments(
    connection: Connection, number: str, first: date, last: date
) -> dict[tuple[date, str], Comment]:
    rows = await connection.fetch(_OF_CORRECTIONS, number, first, last)
    return {(day, field): Comment(*comment) for day, field, *comment in rows}


def _by_id(rows: list[Record]) -> dict[int, list[Comment]]:
    comments = defaultdict(list)
    for key, *comment in rows:
        comments[key].append(Comment(*comment))
    return comments


async def add_comments(connection: Connection, number: str, losses: list[Loss]) -> None:
    """Puts the comments of each row's faults, discontinuations and alarm before those of its corrections."""
    fault_ids = [fault_id for loss in losses for fault_id in loss.fault_ids]
    of_faults = _by_id(await connection.fetch(_OF_FAULTS, fault_ids))
    of_alarms = _by_id(await connection.fetch(_OF_ALARMS, number))
    silences = {row["id"]: row["cause"] for row in await connection.fetch(_CAUSES_OF_SILENCE, number)}
    discontinuations = await connection.fetch(_DISCONTINUATIONS, number)
    for loss in (loss for loss in losses if loss.troubles):
        first, last = loss.troubles[0], loss.troubles[-1]
        said = [comment for fault_id in loss.fault_ids for comment in of_faults[fault_id]]
        for period in discontinuations if loss.cause == "discontinued" else ():
            if to_ms(period["began"]) < last.spans[-1][1] and (
                not period["ended"] or to_ms(period["ended"]) > first.began
            ):
                first.alarm_id = first.alarm_id or period["alarm_id"]
                said.append(Comment(period["entered_by"], period["entered_at"], period["reason"]))
        loss.comments[:0] = said + of_alarms[first.alarm_id or 0]
        if loss.cause == "no_communication":
            loss.detail = silences.get(first.alarm_id, loss.detail)


async def add_jobs(connection: Connection, number: str, losses: list[Loss]) -> None:
    """Gives each row the cause and the work that were entered for its alarm, or else for one of its faults."""
    jobs = {(job["alarm_id"], job["fault_id"]): job for job in await connection.fetch(_JOBS, number)}
    for loss in (loss for loss in losses if loss.troubles):
        of_alarm, of_faults = [(loss.troubles[0].alarm_id, None)], [(None, one) for one in loss.fault_ids]
        # A daymark has no alarm of its own: it shares one with any other fault that is open.
        keys = of_faults if loss.state == "daymark_down" and of_faults else of_alarm + of_faults
        if job := next((jobs[key] for key in keys if key in jobs), None):
            loss.given_cause, loss.work_done = job["cause"], job["work_done"]
