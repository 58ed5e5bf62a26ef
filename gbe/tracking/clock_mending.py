"""Mending a record that a wrong clock has damaged, as far as it can be mended."""

import asyncio
from datetime import date
from typing import NamedTuple

from msgspec.structs import replace

from gbe.accounting.calendar import FOREVER, Coverage
from gbe.accounting.ledger import Ledger, decode_state, encode_state
from gbe.accounting.state import State
from gbe.accounting.totals import DayTotals
from gbe.errors import UserError
from gbe.runtime.clock import now_ms
from gbe.store.aids import read_aids, read_timebase
from gbe.store.connection import MillisecondConnection
from gbe.store.lease import try_begin_term

_FIRST_OPENINGS = """
    select distinct on (aton_id) aton_id, ledger from gbe_store.opening, gbe_store.setting
    where aton_id = any ($1) and midnight <= journal_floor order by aton_id, midnight desc
"""
_STORED_DAYS = f"""
    select aton_id, {", ".join(DayTotals.__struct_fields__)} from gbe_store.every_day
    where aton_id = any ($1) and date = $2
"""


class Mending(NamedTuple):
    misdated_runs: int
    untimed_sessions: int
    # If the journal was dropped too early, up to when.
    journal_lost_to: int | None


async def mend_clock(connection: MillisecondConnection, dry_run: bool) -> Mending:
    """Takes the clock for right, and makes the record agree with it. The figures must then be settled."""
    for _ in range(10):  # a daemon that waits for its clock takes the term now and then
        if term := await try_begin_term(connection, daemon=None):
            break
        await asyncio.sleep(0.3)
    else:
        raise UserError("a daemon is keeping the accounts; stop it first")
    untimed = "select count(*) from gbe.untimed_sessions"
    await (transaction := connection.transaction()).start()
    before = await connection.fetchval(untimed)
    # The runs still say which time was monitored when the stored figures were worked out.
    timebase = await read_timebase(connection)
    [(runs, lost_to)] = await connection.fetch(
        "select * from gbe_store.mend_clock($1, $2)", term.number, now_ms()
    )
    if lost_to is not None:
        if (
            timebase.coverage.first_ran or FOREVER
        ) > lost_to:  # the wrong run was the first, so no silence counted
            timebase = timebase._replace(coverage=Coverage((), None))
        openings = []
        day = timebase.calendar.day_at(lost_to).date
        async for aids in read_aids(connection):
            ids = [aid.id for aid in aids]
            states = {row[0]: decode_state(row[1]) for row in await connection.fetch(_FIRST_OPENINGS, ids)}
            days = await _stored_days(connection, ids, day)
            for aid in (aid for aid in aids if aid.id in states):
                ledger = Ledger(aid.history, timebase, states[aid.id])
                openings.append(
                    (aid.id, lost_to, encode_state(_before_silence(ledger, days.get(aid.id), lost_to)))
                )
        await connection.execute("select gbe_store.restart_from($1, $2, $3)", term.number, lost_to, openings)
    mending = Mending(runs, await connection.fetchval(untimed) - before, lost_to)
    await (transaction.rollback() if dry_run else transaction.commit())
    return mending


async def _stored_days(
    connection: MillisecondConnection, aton_ids: list[int], day: date
) -> dict[int, DayTotals]:
    return {row[0]: DayTotals(*row[1:]) for row in await connection.fetch(_STORED_DAYS, aton_ids, day)}


def _before_silence(ledger: Ledger, stored: DayTotals | None, moment: int) -> State:
    """The ledger as it stood at a moment after which it has only counted silence.

    Silence can be counted again, so taking it away gives back the part of the day whose journal is gone.
    """
    state, silent_to = ledger.state, ledger.state.cursor or moment
    older = tuple(episode for episode in state.ongoing if episode.began <= moment)
    start = replace(state, cursor=moment, day=None, ongoing=tuple(replace(e, counted_ms=0) for e in older))
    silence = Ledger(ledger.history, ledger.timebase, start).project(silent_to)
    counted = {episode.kind: episode.counted_ms for episode in silence.state.ongoing}
    older = tuple(replace(e, counted_ms=max(0, e.counted_ms - counted.get(e.kind, 0))) for e in older)
    rest = next((day for day in silence.days if stored and day.date == stored.date), None)
    if stored is not None and rest is not None:
        spans = [name for name in DayTotals.__struct_fields__ if name.endswith("_ms")]
        stored = replace(
            stored, **{name: max(0, getattr(stored, name) - getattr(rest, name)) for name in spans}
        )
    day_end = ledger.timebase.calendar.day_at(moment).end
    return replace(start, day=stored, day_end=day_end, ongoing=older, late_since=None)
