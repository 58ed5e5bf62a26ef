"""The stretches of time behind a day's figures, worked out from the journal by the same ledger."""

from datetime import date
from typing import NamedTuple

from gbe.accounting.ledger import Ledger, Stretch
from gbe.errors import UserError
from gbe.runtime.clock import now_ms
from gbe.store.aids import read_aids, read_timebase
from gbe.store.connection import Connection
from gbe.tracking.reaccounting import reopen, reread


class Explanation(NamedTuple):
    """Times are Unix milliseconds. No stretch covers time that was not monitored."""

    day_start: int
    day_end: int
    stretches: list[Stretch]


async def explain_day(connection: Connection, number: str, day: date) -> Explanation:
    """The connection must speak milliseconds. A reader's rights are enough."""
    async with connection.transaction(isolation="repeatable_read", readonly=True):
        aton_id = await connection.fetchval("select gbe_store.aton_id($1)", number)
        timebase = await read_timebase(connection)
        _, start, end = timebase.calendar.day(day)
        if await connection.fetchval("select journal_floor > $1 from gbe_store.setting", start):
            raise UserError(f"the journal of {day} is past its retention; its outages are in gbe.outages")
        (aid,) = [aid async for aids in read_aids(connection, [aton_id]) for aid in aids]
        ledger = Ledger(aid.history, timebase)
        ledger.stretches = []
        horizon = min(end, timebase.coverage.horizon(now_ms()))
        starts = await reopen(connection, {aton_id: ledger}, {aton_id: start})
        await reread(connection, {aton_id: ledger}, starts, lambda: horizon, before=end)
    ledger.advance(horizon)

    joined: list[Stretch] = []
    for stretch in ledger.stretches:
        if stretch.start < start:
            continue
        if joined and (joined[-1].end, joined[-1].condition) == (stretch.start, stretch.condition):
            stretch = stretch._replace(start=joined.pop().start)
        joined.append(stretch)
    return Explanation(start, end, joined)
