"""Writing sessions and reports to the journal, and reading them back."""

import math
import zlib
from bisect import bisect, bisect_left
from collections.abc import AsyncIterator, Mapping, Sequence
from operator import attrgetter
from typing import Any

import asyncpg
import msgspec
from msgspec.structs import astuple, replace

from gbe.accounting.report import AIS_WEATHER, Report, Session
from gbe.store.connection import MillisecondConnection

Rows = list[tuple[Any, ...]]

_FETCH_ROWS = 2000
_READINGS_COLUMN = Report.__struct_fields__.index("readings")
_decode_readings = msgspec.json.Decoder(dict[str, float]).decode
# An AIS message counts once, however many receivers heard it within this time.
COPY_WINDOW_MS = 10_000

_SESSION = "(aton_id, arrived, completed, statuses, unreadable, clock_offset_ms, flashers, position)"
_EVENTS = f"""
    select event.report, event.session, event.live_id
    from unnest($1::integer[], $2::timestamptz[]) as wanted (id, since), lateral (
        select time as at, source::bigint as rank, r as report, null as session, null::bigint as live_id
        from gbe_store.report r
        where aton_id = wanted.id and time >= wanted.since and time < $3 and source <> {AIS_WEATHER}
        union all
        select arrived, 100 + id, null, {_SESSION}, case when not replayed then id end
        from gbe_store.sessions_between(wanted.id, wanted.since, $3) where arrived < $3
        order by 1, 2
    ) event
"""
_TAIL = f"""
    select id, {_SESSION}, array(
        select r from gbe_store.report r
        where r.aton_id = s.aton_id and r.time between s.first_report and s.last_report and source <> {AIS_WEATHER}
        order by time, source)
    from gbe_store.session s
    where id > $1 and not replayed
      and id > coalesce((select last_session_id from gbe_store.aton_state where aton_id = s.aton_id), 0)
    order by id
"""
# One span for each aid's day, since each span may have to be unpacked.
_STORED_NEAR = f"""
    select s.aton_id, s.fingerprint, s.arrived
    from (select aton_id, min(arrived), max(arrived)
          from unnest($1::integer[], $2::timestamptz[]) as new (aton_id, arrived)
          group by aton_id, gbe_store.utc_day(arrived)) as span (aton_id, first, last),
         gbe_store.sessions_between(span.aton_id, first - interval '{COPY_WINDOW_MS} ms',
                                    last + interval '{COPY_WINDOW_MS} ms') s
    where s.id <= $3
    order by s.arrived
"""


def report_from_row(row: Sequence[Any]) -> Report:
    """From a row of gbe_store.report, read on a connection that speaks milliseconds."""
    report = Report(*row)
    if report.readings is None:
        return report
    return replace(report, readings=_decode_readings(row[_READINGS_COLUMN]))


def _report_row(report: Report) -> tuple[Any, ...]:
    if report.readings is None:
        return astuple(report)
    row = list(astuple(report))
    finite = {name: value for name, value in report.readings.items() if math.isfinite(value)}
    row[_READINGS_COLUMN] = msgspec.json.encode(finite).decode() if finite else None
    return tuple(row)


def fingerprint(session: Session) -> int:
    return zlib.crc32(session.essence or session.raw) - 2**31


def _rows(sessions: Sequence[Session], replayed: bool) -> tuple[Rows, Rows]:
    session_rows: Rows = []
    reports: dict[tuple[int, int, int], Report] = {}
    for s in sessions:
        span = (s.reports[0].time, s.reports[-1].time) if s.reports else (None, None)
        counts = (s.clock_offset_ms, s.aton_id, fingerprint(s), s.statuses, s.unreadable, s.version)
        if s.is_contact:
            session_rows.append(
                (0, s.arrived, *span, *counts, s.completed, replayed, s.flashers, s.position, s.raw)
            )
        # One statement may touch a row only once, so repeats are settled here as the database would.
        for report in s.reports:
            held = reports.setdefault(key := (s.aton_id, report.time, report.source), report)
            if held is not report and held.arrived <= report.arrived:
                reports[key] = held if replace(report, arrived=held.arrived) == held else report
    return session_rows, [_report_row(report) for report in reports.values()]


async def store_live(connection: MillisecondConnection, term: int, sessions: Sequence[Session]) -> list[int]:
    """Commits the sessions together, and returns their ids. One that is no contact gets 0, and has no row."""
    query = "select gbe_store.store_live($1, $2, $3)"
    ids = iter(await connection.fetchval(query, term, *_rows(sessions, replayed=False)) or ())
    return [next(ids) if session.is_contact else 0 for session in sessions]


async def last_session_id(connection: MillisecondConnection) -> int:
    return int(await connection.fetchval("select last_value * is_called::integer from gbe_store.session_id"))


async def store_replayed(
    connection: MillisecondConnection, sessions: Sequence[Session], known_up_to_id: int
) -> int:
    """Stores those that are not among the sessions up to an id, and returns how many that was."""
    known = await _already_stored(connection, sessions, known_up_to_id) if known_up_to_id else set()
    new = [session for place, session in enumerate(sessions) if place not in known]
    if new:
        new.sort(key=attrgetter("aton_id"))  # so that an aid's rows lie together, for reading and packing
        await connection.execute("select gbe_store.store_replayed($1, $2)", *_rows(new, replayed=True))
    return len(new)


async def _already_stored(
    connection: MillisecondConnection, sessions: Sequence[Session], known_up_to_id: int
) -> set[int]:
    aton_ids, arrivals = [s.aton_id for s in sessions], [s.arrived for s in sessions]
    stored: dict[tuple[int, int], list[int]] = {}
    for aton_id, mark, arrived in await connection.fetch(_STORED_NEAR, aton_ids, arrivals, known_up_to_id):
        stored.setdefault((aton_id, mark), []).append(arrived)

    def is_stored(session: Session) -> bool:
        # A capture has whole seconds where the daemon has milliseconds.
        window = COPY_WINDOW_MS if session.version is None else 999
        moments = stored.get((session.aton_id, fingerprint(session)), [])
        return bisect_left(moments, session.arrived - window) < bisect(moments, session.arrived + window)

    return {place for place, session in enumerate(sessions) if is_stored(session)}


async def _in_chunks(
    connection: MillisecondConnection, query: str, *arguments: Any
) -> AsyncIterator[Sequence[asyncpg.Record]]:
    """Within a transaction."""
    cursor = await connection.cursor(query, *arguments)
    while rows := await cursor.fetch(_FETCH_ROWS):
        yield rows


async def read_events(
    connection: MillisecondConnection, since: Mapping[int, int], before: int
) -> AsyncIterator[list[tuple[Report | Session, int | None]]]:
    """Each aid's reports and arrivals from its own moment on, in order, with the ids of live sessions."""
    async for rows in _in_chunks(connection, _EVENTS, list(since), list(since.values()), before):
        yield [
            (report_from_row(report) if report else Session(*session), live_id)
            for report, session, live_id in rows
        ]


async def read_tail(
    connection: MillisecondConnection, after_id: int
) -> AsyncIterator[list[tuple[int, Session]]]:
    """The live sessions that no saved ledger reflects, in the order they were stored."""
    async for rows in _in_chunks(connection, _TAIL, after_id):
        yield [
            (id_, replace(Session(*session), reports=tuple(map(report_from_row, reports))))
            for id_, session, reports in rows
        ]
