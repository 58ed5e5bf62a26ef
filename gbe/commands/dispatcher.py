"""Deciding, without a query, which stored sessions go on to an exchange of commands.

The dispatcher has a database connection of its own, and reconnects when that fails. Meanwhile every
session ends with BYE as if nothing were waiting.
"""

import asyncio
import sys
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, suppress

import asyncpg
import structlog

from gbe.accounting.episodes import WRONG_CLOCK_MS
from gbe.accounting.report import Session
from gbe.commands.caller import Caller
from gbe.commands.exchange import Exchange
from gbe.commands.queue import NO_FIRMWARE, CommandQueue
from gbe.runtime.clock import now_ms
from gbe.runtime.tasks import wait_for_event
from gbe.settings.commands import CommandSettings
from gbe.store.connection import DATABASE_ERRORS, MillisecondConnection, explain
from gbe.tracking.fleet import Account
from protocol.commands import Chain
from protocol.session import BYE, Transcript

log = structlog.get_logger()

Connect = Callable[[AsyncExitStack], Awaitable[MillisecondConnection]]
Send = Callable[[bytes], None]

_TEND_S = 1
_BETWEEN_REFRESHES_S = 0.02
_NOTED_AT_ONCE = 2000
# A longer interval holds from the report of the session that confirmed it, but from no further back than this.
_OLDEST_REPORT_MS = 120_000


class Dispatcher:
    _connect: Connect
    _term: int

    def __init__(self, settings: CommandSettings, max_connections: int) -> None:
        self._settings = settings
        # An exchange is never cut off for a newcomer, so exchanges may take only half of the connections.
        self._capacity = min(settings.max_exchanges, max(1, max_connections // 2))
        self._connection = AsyncExitStack()
        self._queue: CommandQueue | None = None
        self._stale = asyncio.Event()
        self._exchanges: dict[int, Exchange] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._firmware: dict[int, str] = {}
        self._unsaved_firmware: list[tuple[int, int, str]] = []

    def take_over(
        self, account: Account, session: Session, transcript: Transcript, write: Send, close: Send
    ) -> Exchange | None:
        """Starts an exchange after a stored session, if one is due. The exchange then closes the connection."""
        aid, hello, queue = account.aid, transcript.hello, self._queue
        if self._firmware.get(aid.id, NO_FIRMWARE) != (firmware := hello.firmware or NO_FIRMWARE):
            self._firmware[aid.id] = sys.intern(firmware)
            self._unsaved_firmware.append((aid.id, session.arrived, firmware))
        if queue is None or aid.key is None or aid.serial != hello.serial:
            return None
        hurry_to_s = self._hurry_to_s(account, session.arrived) if hello.challenge else None
        drift_has_changed = hello.challenge and (hurry_to_s is not None) != (aid.id in queue.adrift)
        if not (drift_has_changed or aid.id in queue.awaited):
            return None

        if earlier := self._exchanges.get(aid.id):  # its earlier connection died without being closed
            earlier.hang_up()
        elif len(self._exchanges) >= self._capacity - (0 if drift_has_changed else self._capacity // 10):
            return None  # the last tenth is kept for buoys adrift
        shift_ms = session.clock_offset_ms if abs(session.clock_offset_ms) > WRONG_CLOCK_MS else 0
        newest = session.reports[-1].time if session.reports else session.arrived
        reported_at = max(newest, session.arrived - _OLDEST_REPORT_MS)
        caller = Caller(aid.id, aid.number, hello, shift_ms, reported_at, hurry_to_s, write, close)
        exchange = Exchange(caller, Chain(aid.key, transcript.mac or ""), queue, self._settings)
        self._exchanges[aid.id] = exchange
        task = asyncio.create_task(exchange.run(self._may_send_image), name=f"commands for {aid.number}")
        self._tasks.add(task)
        task.add_done_callback(lambda _: self._forget(aid.id, exchange, task, close))
        return exchange

    def _hurry_to_s(self, account: Account, now: int) -> int | None:
        if account.facts.location != "out" or not self._settings.adrift_interval_s:
            return None
        regime = account.ledger.regime_at(now)
        return self._settings.adrift_interval_s if regime.profile.floating and not regime.absence else None

    def _may_send_image(self) -> bool:
        room = max(1, self._capacity // 2)
        return len(self._exchanges) <= room or sum(e.loading for e in self._exchanges.values()) < room

    def _forget(self, aton_id: int, exchange: Exchange, task: asyncio.Task[None], close: Send) -> None:
        self._tasks.discard(task)
        if self._exchanges.get(aton_id) is exchange:
            del self._exchanges[aton_id]
        if task.cancelled():  # perhaps before it had begun
            close(BYE)
        elif error := task.exception():
            log.error("an exchange of commands failed", exc_info=error)

    async def begin_term(self, stack: AsyncExitStack, connect: Connect, term: int) -> None:
        """Connects and loads the queue. Call it before the term's first session, which then gets its commands."""
        self._connect, self._term = connect, term
        stack.push_async_callback(self._disconnect)
        # Firmware versions that were not saved may be out of date, and the next sessions give them again.
        self._firmware, self._unsaved_firmware = await (await self._connected()).running_firmware(), []

    async def serve(self) -> None:
        """Keeps the queue up to date and does its periodic work, until the task is cancelled."""
        listening_since, fault = now_ms(), None
        try:
            while True:
                try:
                    await self._tend(await self._connected(), listening_since)
                    fault = None
                except DATABASE_ERRORS as error:
                    if fault != (fault := explain(error)):
                        log.error("commands are held up by the database", cause=fault)
                    if not isinstance(error, asyncpg.LockNotAvailableError):
                        await self._disconnect()
                    await asyncio.sleep(_TEND_S)
        finally:
            await self._shut_down()

    async def _connected(self) -> CommandQueue:
        if self._queue is None:
            await self._disconnect()
            connection = await self._connect(self._connection)
            await connection.add_listener("gbe_commands", lambda *_: self._stale.set())
            queue = CommandQueue(connection, self._term)
            await queue.refresh()
            self._queue = queue
        return self._queue

    async def _disconnect(self) -> None:
        self._queue = None
        await self._connection.aclose()

    async def _tend(self, queue: CommandQueue, listening_since: int) -> None:
        """Refreshes the queue on each change for one second, and then does its periodic work once."""
        settings, clock = self._settings, asyncio.get_running_loop().time
        chores_due = clock() + _TEND_S
        while clock() < chores_due and await wait_for_event(self._stale, chores_due - clock()):
            self._stale.clear()
            began = clock()
            await queue.refresh()
            await asyncio.sleep(max(_BETWEEN_REFRESHES_S, 4 * (clock() - began)))
        await self._save_firmware(queue)
        await queue.tend(settings.read_log_after_gaps, listening_since, settings.firmware_restart_s)

    async def _save_firmware(self, queue: CommandQueue) -> None:
        while some := self._unsaved_firmware[:_NOTED_AT_ONCE]:
            await queue.note_firmware(some)
            del self._unsaved_firmware[: len(some)]

    async def _shut_down(self) -> None:
        queue, self._queue = self._queue, None
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        if queue is not None:
            with suppress(*DATABASE_ERRORS):
                async with asyncio.timeout(_TEND_S):
                    await self._save_firmware(queue)
