"""What is stored of an aid's troubles, and what people have said of them."""

from bisect import bisect_right
from collections import defaultdict
from datetime import date
from typing import NamedTuple

from asyncpg import Record

from gbe.accounting.calendar import FOREVER, Calendar
from gbe.compat.losses.sharing import STATES, Trouble, TroubledDay
from gbe.figures.losses.rows import Comment as Comment
from gbe.figures.losses.rows import group_stretches
from gbe.runtime.clock import to_ms
from gbe.store.connection import Connection

_DAYS = """
    select d.date, (date_part('epoch', d.darkend) * 1000)::bigint, (date_part('epoch', d.darkstart) * 1000)::bigint,
           d.date = any ($5), array[d.lighterrdur, d.outareadur, d.lightnkdur, d.locnkdur],
           array[c.light_down_ms, c.off_position_ms, c.light_unknown_ms, c.location_unknown_ms]::integer[],
           c.failed_ms::integer, c.failed_or_unknown_ms::integer, d.servicedur, d.discontinuedservicedur,
           d.discontinuedfloatingdur, d.missingflst, d.nolocnum
    from gbe.day_sum d join gbe_store.aid_day c on (c.subject_id, c.first_day) = (d.aton_id, d.date)
    where d.aton_id = $1 and d.number = $2 and d.date between $3 and $4
      and greatest(d.lighterrdur, d.outareadur, d.lightnkdur, d.locnkdur, d.discontinueddur, c.corrected_days) > 0
    order by d.date
"""
_STRETCHES = "select * from gbe_store.lost_stretches($1, $1, $2, $3, false)"
_KINDS = (*STATES, "no_communication", "no_report", "position_doubted")
_FAULTS = """
    select id, kind, last_seen_working, began, ended, source, comment, entered_by, entered_at
    from gbe.faults where number = $1 and not withdrawn order by began, id
"""
_FAULT_CHANGES = """
    select fault_id, author, at, comment from gbe.fault_changes
    where fault_id = any ($1) and action <> 'added' order by id
"""
_ABSENCES = "select * from gbe.discontinuations where number = $1 order by began"
# A silence that a link's alarm explains has that alarm's comments too.
_ALARM_COMMENTS = """
    select a.id, c.author, c.at, c.comment
    from gbe.alarms a, unnest(array[a.id, a.under_alarm_id]) as alarm_id join gbe.alarm_comments c using (alarm_id)
    where a.number = $1 and a.link is null order by c.id
"""
_CAUSES_OF_SILENCE = """
    select a.id, cause.link from gbe.alarms a join gbe.alarms cause on cause.id = a.under_alarm_id
    where a.number = $1
"""
_CORRECTIONS = """
    select distinct on (date, field) date, field, author, at, comment from gbe.corrections
    where number = $1 and date between $2 and $3 and new_ms is not null order by date, field, id desc
"""


class Records(NamedTuple):
    days: list[tuple[TroubledDay, list[Trouble]]]
    faults: list[Record]
    fault_comments: dict[int, list[Comment]]
    alarm_comments: dict[int, list[Comment]]
    # By when it began.
    absence_comments: dict[int, list[Comment]]
    # By day and field.
    correction_comments: dict[tuple[date, str], Comment]
    # By the alarm of a silence: the link that was lost, or None for a mass silence.
    lost_links: dict[int, str | None]


def _absence(period: Record) -> Trouble:
    began, ended = to_ms(period["began"]), period["ended"] and to_ms(period["ended"])
    return Trouble(period["kind"], began, ended, [(began, ended or FOREVER)], alarm_id=period["alarm_id"])


def _with_their_troubles(
    days: list[TroubledDay], troubles: list[Trouble]
) -> list[tuple[TroubledDay, list[Trouble]]]:
    paired: list[tuple[TroubledDay, list[Trouble]]] = [(day, []) for day in days]
    ends = [day.end for day in days]
    for trouble in troubles:
        if trouble.spans:
            place = bisect_right(ends, trouble.spans[0][0])
            while place < len(days) and days[place].start < trouble.spans[-1][1]:
                paired[place][1].append(trouble)
                place += 1
    return paired


def _grouped(rows: list[Record]) -> dict[int, list[Comment]]:
    comments = defaultdict(list)
    for key, *comment in rows:
        comments[key].append(Comment(*comment))
    return comments


async def read_records(
    connection: Connection, calendar: Calendar, aton_id: int, number: str, first: date, last: date
) -> Records:
    stretches = await connection.fetch(_STRETCHES, aton_id, first, last)
    without_journal = [stretch["date"] for stretch in stretches if stretch["journal_is_gone"]]
    rows = await connection.fetch(_DAYS, aton_id, number, first, last, without_journal)
    days = [TroubledDay(*calendar.day(day), *rest) for day, *rest in rows]
    faults, absences = await connection.fetch(_FAULTS, number), await connection.fetch(_ABSENCES, number)
    losses = group_stretches(number, stretches, {})
    troubles = [trouble for loss in losses for trouble in loss.troubles if trouble.kind in _KINDS]
    troubles.sort(key=lambda trouble: trouble.began)

    fault_comments = _grouped(await connection.fetch(_FAULT_CHANGES, [fault["id"] for fault in faults]))
    for fault in faults:
        said = ": ".join(filter(None, (fault["source"], fault["comment"])))
        fault_comments[fault["id"]][:0] = [Comment(fault["entered_by"], fault["entered_at"], said)] * bool(
            said
        )
    return Records(
        _with_their_troubles(days, [*troubles, *map(_absence, absences)]),
        faults,
        fault_comments,
        _grouped(await connection.fetch(_ALARM_COMMENTS, number)),
        {to_ms(p["began"]): [Comment(p["entered_by"], p["entered_at"], p["reason"])] for p in absences},
        {
            (day, field): Comment(*comment)
            for day, field, *comment in await connection.fetch(_CORRECTIONS, number, first, last)
        },
        {row["id"]: row["link"] for row in await connection.fetch(_CAUSES_OF_SILENCE, number)},
    )
