"""What is stored of an aid's troubles, and what people have said of them."""

from bisect import bisect_right
from collections import defaultdict
from datetime import date, datetime, timedelta
from typing import NamedTuple

from asyncpg import Record

from gbe.accounting.calendar import FOREVER, Calendar
from gbe.accounting.profile import timeout_ms
from gbe.accounting.reported import AGAINST_LIGHT, AGAINST_LOCATION
from gbe.figures.losses.sharing import Trouble, TroubledDay
from gbe.figures.losses.spans import from_edges
from gbe.runtime.clock import to_ms
from gbe.store.connection import Connection

_INTERVALS = (
    "select valid_from, interval_s from gbe_store.aton_history where aton_id = $1 order by valid_from"
)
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


class Comment(NamedTuple):
    author: str | None
    at: datetime | None
    text: str


class Records(NamedTuple):
    """The days begin early enough for every outage in them to be followed from its start."""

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


async def _episodes(connection: Connection, aton_id: int, first: date, last: date) -> list[Trouble]:
    intervals = await connection.fetch(_INTERVALS, aton_id)
    rows = await connection.fetch(
        "select * from gbe_store.troubles($1, $2, $3, $4, $5)",
        *(aton_id, first, last),
        [valid_from for valid_from, _ in intervals],
        [timedelta(milliseconds=timeout_ms(interval_s)) for _, interval_s in intervals],
    )
    return [
        Trouble(kind, began, ended, from_edges(edges), counted_ms, alarm_id, detail=detail)
        for kind, began, ended, counted_ms, alarm_id, detail, edges in rows
    ]


def _before_faults(faults: list[Record]) -> list[Trouble]:
    return [
        Trouble(state, *span, [span], fault_id=fault["id"])
        for fault in faults
        if fault["last_seen_working"]
        for span in [(to_ms(fault["last_seen_working"]), to_ms(fault["began"]))]
        for state, kinds in (("light_unknown", AGAINST_LIGHT), ("location_unknown", AGAINST_LOCATION))
        if fault["kind"] in kinds
    ]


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
    since = await connection.fetchval("select gbe_store.day_that_began_in_order($1, $2)", aton_id, first)
    rows = await connection.fetch("select * from gbe_store.troubled_days($1, $2, $3)", aton_id, since, last)
    days = [TroubledDay(*calendar.day(day), *rest) for day, *rest in rows]
    faults, absences = await connection.fetch(_FAULTS, number), await connection.fetch(_ABSENCES, number)
    troubles = await _episodes(connection, aton_id, since, last)

    fault_comments = _grouped(await connection.fetch(_FAULT_CHANGES, [fault["id"] for fault in faults]))
    for fault in faults:
        said = ": ".join(filter(None, (fault["source"], fault["comment"])))
        fault_comments[fault["id"]][:0] = [Comment(fault["entered_by"], fault["entered_at"], said)] * bool(
            said
        )
    return Records(
        _with_their_troubles(days, [*troubles, *_before_faults(faults), *map(_absence, absences)]),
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
