"""The right to keep the accounts, which one process holds at a time."""

import asyncio
import time
from typing import NamedTuple

from gbe.runtime.clock import now_ms
from gbe.store.connection import MillisecondConnection
from gbe.store.locks import ACCOUNTING_LOCK, OLD_FENCE_LOCK, held_by_another, try_lock

HEARTBEAT_S = 1
ANSWER_WITHIN_S = 4
# The holder trusts its lease for less time than the server waits before ending a silent holder's
# session. So even a daemon that was frozen knows, on waking, that it may have been replaced.
TRUSTED_FOR_S = 6
RELEASED_AFTER_S = 7
_CLOCK_STEP_MS = 2000
_SHORTEST_PAUSE_S = 2.5
# As gbe_store.clock_allowance.
CLOCK_ALLOWANCE_MS = 3_600_000


class ClockLeapt(Exception):
    """The term must end, so that the next can hold the new time against the record before it writes."""

    def __init__(self, by_ms: int) -> None:
        super().__init__(f"the clock has stepped by {by_ms // 1000} s")
        self.by_ms = by_ms


class Pause(NamedTuple):
    """A time in which the daemon was frozen, or its database did not answer."""

    ended: int
    length_ms: int

    def can_cost_a_report(self, interval_ms: int) -> bool:
        return self.length_ms >= min(interval_ms, TRUSTED_FOR_S * 1000)


class Term(NamedTuple):
    number: int
    previous_daemon: str | None


async def try_begin_term(connection: MillisecondConnection, daemon: str | None) -> Term | None:
    """The term lasts as long as the connection. None if another process holds one."""
    if (unlock := await try_lock(connection, ACCOUNTING_LOCK)) is None:
        return None
    # A write that began before the upgrade passed a fence that begin_term does not wait at.
    if await held_by_another(connection, OLD_FENCE_LOCK):
        await connection.execute(unlock)
        return None
    return Term(*await connection.fetchval("select gbe_store.begin_term($1)", daemon))


class Heartbeat:
    """Keeps the lease's connection alive and, once the daemon is serving, records its uptime."""

    def __init__(self, connection: MillisecondConnection, term: int) -> None:
        self._connection = connection
        self._term = term
        self._one_at_a_time = asyncio.Lock()
        self._run_id: int | None = None
        self._confirmed_s = time.monotonic()
        self._clock_offset_ms = _clock_offset_ms()
        self._pause: Pause | None = None

    def latest_pause(self) -> Pause | None:
        """The latest gap between heartbeats that was far too long, even if the next has yet to come."""
        if (gap_s := time.monotonic() - self._confirmed_s) >= _SHORTEST_PAUSE_S:
            self._pause = Pause(now_ms(), round(gap_s * 1000))
        return self._pause

    @property
    def trusted(self) -> bool:
        return time.monotonic() - self._confirmed_s < TRUSTED_FOR_S

    def check_clock(self) -> None:
        """Raises ClockLeapt if the clock has stepped far. Call it before writing a time."""
        if abs(step_ms := _clock_offset_ms() - self._clock_offset_ms) > CLOCK_ALLOWANCE_MS:
            raise ClockLeapt(round(step_ms / 1000) * 1000)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(HEARTBEAT_S)
            await self.beat()

    async def begin_run(self, began: int) -> None:
        async with self._one_at_a_time:
            await self._record(None, began, stopping=False)

    async def beat(self, stopping: bool = False) -> None:
        async with self._one_at_a_time:
            self.check_clock()
            asked_s, offset_ms = time.monotonic(), _clock_offset_ms()
            if self._run_id is None:
                await self._connection.execute("select")
            else:
                # The time that a clock skips, or a process sleeps through, is not uptime.
                unbroken = self.trusted and abs(offset_ms - self._clock_offset_ms) < _CLOCK_STEP_MS
                await self._record(self._run_id if unbroken else None, now_ms(), stopping)
            self.latest_pause()
            self._confirmed_s, self._clock_offset_ms = asked_s, offset_ms
            if stopping:
                self._run_id = None

    async def _record(self, run_id: int | None, seen: int, stopping: bool) -> None:
        query = "select gbe_store.heartbeat($1, $2, $3, $4)"
        self._run_id = await self._connection.fetchval(query, self._term, run_id, seen, stopping)


def _clock_offset_ms() -> float:
    return now_ms() - time.monotonic() * 1000
