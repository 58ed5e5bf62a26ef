"""The daemon's life: standing by, serving a term, and waiting out the database's faults."""

import asyncio
from contextlib import AsyncExitStack

import asyncpg
import structlog

from gbe.daemon.parts import RETRY_S, Parts
from gbe.daemon.term import ActiveTerm, connect
from gbe.errors import UserError
from gbe.health.metrics import measure_stalls
from gbe.runtime.tasks import TaskDied, Tasks, wait_for_event
from gbe.store.connection import DATABASE_ERRORS, explain
from gbe.store.lease import ANSWER_WITHIN_S, RELEASED_AFTER_S, ClockLeapt, Heartbeat, Term, try_begin_term
from gbe.tracking.clock_check import WrongClock

log = structlog.get_logger()

_SHUTDOWN_S = 7
_LOST_CONNECTION = ("08", "57")
# Long enough for a standby whose clock is right to take the term.
_WRONG_CLOCK_RETRY_S = 2


class Daemon(Parts):
    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop` is set. If any task dies, so does the daemon, and its standby or supervisor takes over."""
        async with AsyncExitStack() as stack:
            if self.database.embedded is not None:
                self.vitals.data_directory = self.database.embedded.directory
            stack.push_async_callback(self.health.close)
            stack.push_async_callback(self.close_ports)
            tasks = await stack.enter_async_context(Tasks())
            tasks.start("stall gauge", measure_stalls(self.vitals))
            tasks.start("idle connections", self.listener.expire_idle())
            if self.broadcaster:
                tasks.start("router link", self.broadcaster.link.run())
                tasks.start("repeats", self.broadcaster.repeat())
            finished = asyncio.Event()
            tasks.start("terms", self._serve_terms(stop, finished))
            await tasks.watch(stop)
            log.info("stopping")
            if not await wait_for_event(finished, _SHUTDOWN_S):
                log.warning(
                    "stopped before the last flush ended; the next start reads the rest from the journal"
                )

    async def _serve_terms(self, stop: asyncio.Event, finished: asyncio.Event) -> None:
        stepped_ms = 0
        while not stop.is_set():
            retry_s = RETRY_S
            try:
                await self._serve_one_term(stop, stepped_ms)
            except (TaskDied, ClockLeapt, WrongClock, *DATABASE_ERRORS) as error:
                cause = error.__cause__ if isinstance(error, TaskDied) else error
                stepped_ms = cause.by_ms if isinstance(cause, ClockLeapt) else 0
                if isinstance(cause, ClockLeapt):
                    log.warning(str(cause))
                elif isinstance(cause, WrongClock):
                    self._wait_for_the_clock(cause)
                    retry_s = _WRONG_CLOCK_RETRY_S
                elif isinstance(cause, DATABASE_ERRORS):
                    self._note_fault(cause, error.task if isinstance(error, TaskDied) else "")
                else:
                    raise
            await wait_for_event(stop, retry_s)
        finished.set()

    async def _serve_one_term(self, stop: asyncio.Event, stepped_ms: int) -> None:
        async with AsyncExitStack() as stack:
            try:
                lease = await connect(stack, self.database, ANSWER_WITHIN_S)
                await lease.execute(f"set idle_session_timeout = '{RELEASED_AFTER_S}s'")
                term: Term | None
                while (term := await try_begin_term(lease, self.name)) is None:
                    await self._stand_by()
                    if await wait_for_event(stop, RETRY_S):
                        return
            except DATABASE_ERRORS:
                # Only now is it clear that the database is gone, and not just our lease.
                if self.vitals.role == "active":
                    self.vitals.role = "isolated"
                await self._revive_embedded()
                raise
            self.heartbeat = Heartbeat(lease, term.number)
            try:
                await ActiveTerm(self, term, self.heartbeat, stepped_ms).serve(stack, stop)
            finally:
                self.heartbeat = None

    async def _stand_by(self) -> None:
        self.vitals.database_fault = self.vitals.clock_fault = None
        if self.vitals.role == "standby":
            return
        self.vitals.role = "standby"
        self.serving.clear()
        log.info("standing by: another process keeps the accounts")
        await self.close_ports()
        self.intake.discard()
        try:
            await self.health.open()
        except UserError as error:
            log.warning("no health checks while standing by", cause=str(error))

    async def _revive_embedded(self) -> None:
        if self.database.embedded is not None:
            try:
                await asyncio.to_thread(self.database.embedded.acquire)
            except UserError as error:
                raise ConnectionError(str(error)) from None

    def _wait_for_the_clock(self, fault: WrongClock) -> None:
        """As before a first term, it neither broadcasts nor keeps what its feeds bring."""
        if self.vitals.role != "starting" or self.vitals.clock_fault is None:
            log.critical("the clock is wrong; controllers are told BUSY", cause=str(fault))
        self.vitals.role, self.vitals.clock_fault, self.vitals.database_fault = "starting", str(fault), None
        self.serving.clear()
        self.intake.discard()

    def _note_fault(self, error: BaseException, task: str) -> None:
        fault = "no answer in time" if isinstance(error, TimeoutError) else explain(error)
        if fault != self.vitals.database_fault:
            log.error("the database has failed; controllers are told BUSY until it is back", cause=fault)
        self.vitals.database_fault = fault
        # A server that refuses a write may still take a new term, which would prove nothing.
        refused = isinstance(error, asyncpg.PostgresError) and error.sqlstate[:2] not in _LOST_CONNECTION
        if task == "journal" and (refused or isinstance(error, TimeoutError)):
            self.vitals.failed_writes.add("journal")
        elif refused:
            self.vitals.failed_writes.add("flush")
