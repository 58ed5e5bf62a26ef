"""The stretches of time behind a day's figures, worked out from the journal by the same ledger."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from msgspec.structs import replace

from gbe.accounting.ledger import Doubted, Ledger, Stretch
from gbe.accounting.reported import Fault
from gbe.errors import UserError
from gbe.runtime.clock import now_ms
from gbe.store.aids import read_aids, read_timebase
from gbe.store.connection import MillisecondConnection
from gbe.tracking.rereading import reopen, reread

_JOURNAL_IS_GONE = """
    select journal_floor > $2
       and exists (select from gbe_store.opening where aton_id = $1 and midnight <= journal_floor)
    from gbe_store.setting
"""


class Explanation(NamedTuple):
    """Times are Unix milliseconds. No stretch covers time that was not monitored."""

    day_start: int
    day_end: int
    stretches: list[Stretch]
    doubted: Sequence[Doubted] = ()
    faults: Sequence[Fault] = ()

    def reasons(self, stretch: Stretch) -> list[str]:
        """The doubted reports and the reported faults that fall in a stretch, in words."""
        reasons = []
        if doubted := [doubt for doubt in self.doubted if stretch.start <= doubt.report.time < stretch.end]:
            count = "1 report" if len(doubted) == 1 else f"{len(doubted)} reports"
            reasons.append(f"{count} doubted: {doubted[0].reason}")
        for fault in self.faults:
            if fault.began < stretch.end and stretch.start < fault.ended:
                reasons.append(f"reported fault {fault.id}: {fault.kind}")
            elif fault.last_seen_working < stretch.end and stretch.start < fault.began:
                reasons.append(f"since last seen working before reported fault {fault.id}")
        return reasons


async def explain_day(connection: MillisecondConnection, number: str, day: date) -> Explanation:
    """A reader's rights are enough."""
    async with connection.transaction(isolation="repeatable_read", readonly=True):
        aton_id = await connection.fetchval("select gbe_store.aton_id($1)", number)
        timebase = await read_timebase(connection)
        _, start, end = timebase.calendar.day(day)
        (aid,) = [aid async for aids in read_aids(connection, [aton_id]) for aid in aids]
        if await connection.fetchval(_JOURNAL_IS_GONE, aton_id, start):
            raise UserError(f"the journal of {day} is past its retention; its outages are in gbe.outages")
        ledger = Ledger(aid.history, timebase)
        horizon = min(end, ledger.horizon(now_ms()))
        starts = await reopen(connection, {aton_id: ledger}, {aton_id: start})
        if starts[aton_id] < start:
            await reread(connection, {aton_id: ledger}, starts, lambda: horizon, before=start)
            ledger.advance(min(start, horizon))
        ledger.stretches, ledger.doubted = [], []
        await reread(connection, {aton_id: ledger}, {aton_id: start}, lambda: horizon, before=end)
    ledger.advance(horizon)

    joined: list[Stretch] = []
    for start_ms, end_ms, condition in ledger.stretches:
        shown = replace(condition, unknown_causes=(), reported=None)
        if joined and (joined[-1].end, joined[-1].condition) == (start_ms, shown):
            start_ms = joined.pop().start
        joined.append(Stretch(start_ms, end_ms, shown))
    faults = [fault for fault in aid.history.faults if fault.last_seen_working < end and fault.ended > start]
    return Explanation(start, end, joined, ledger.doubted, faults)
