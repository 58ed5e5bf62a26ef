"""How the daemon is wired: the parts that last as long as the process, and the loop of its terms."""

import asyncio
import functools
import os
import secrets
import socket
from contextlib import AsyncExitStack
from datetime import UTC

import structlog

from gbe.accounting.calendar import Calendar
from gbe.accounting.report import Session
from gbe.ais.broadcaster import Broadcaster
from gbe.ais.feeds import start_feed
from gbe.ais.listening import FeedListener
from gbe.ais.tally import Tally
from gbe.commands.dispatcher import Dispatcher
from gbe.controllers.listener import Listener
from gbe.daemon.fleet import Account, Fleet
from gbe.daemon.intake import Intake
from gbe.daemon.term import ActiveTerm, connect
from gbe.errors import UserError
from gbe.health.metrics import measure_stalls
from gbe.health.server import HealthServer
from gbe.health.vitals import ROUTER, Vitals
from gbe.settings import Settings
from gbe.store.database import DATABASE_ERRORS, Database, explain
from gbe.store.lease import ANSWER_WITHIN_S, RELEASED_AFTER_S, Heartbeat, Term, try_begin_term
from gbe.tasks import TaskDied, Tasks, wait_for_event

log = structlog.get_logger()

_RETRY_S = 0.5
_PORT_RETRIES = 16
_SHUTDOWN_S = 7


class Daemon:
    def __init__(self, settings: Settings, database: Database) -> None:
        self.name = f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(4)}"
        self.settings = settings
        self.database = database
        self.serving = asyncio.Event()
        self.vitals = Vitals(settings.store.flush_interval_s)
        self.fleet = Fleet()
        self.tally = Tally(Calendar(UTC), settings.router.ack_timeout_s)
        self.intake = Intake(self.fleet, self.vitals, self._heard)
        self.dispatcher = Dispatcher(settings.commands, settings.controllers.max_connections)
        self.listener = Listener(settings.controllers, self.fleet, self.intake, self.dispatcher, self.vitals)
        self.feeds = FeedListener(self.fleet, self.intake, self.tally, self.vitals)
        self.health = HealthServer(settings.health, self.vitals)
        self.heartbeat: Heartbeat | None = None
        self.broadcaster: Broadcaster | None = None
        if (router := settings.router).address is not None:
            self.vitals.note_link(ROUTER, False)
            self.broadcaster = Broadcaster(
                router.address, router, self.fleet, self.tally, self.vitals, self._may_speak
            )
        self._tasks = Tasks()
        self._feed_tasks: Tasks | None = None

    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop` is set. If any task dies, so does the daemon, and its standby or supervisor takes over."""
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self.health.close)
            stack.push_async_callback(self._close_ports)
            tasks = await stack.enter_async_context(self._tasks)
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

    async def open_ports(self) -> None:
        """A standby on the same machine as the daemon it replaces may have to wait for the ports."""
        for tries_left in range(0 if self.vitals.role == "starting" else _PORT_RETRIES, -1, -1):
            try:
                await self.health.open()
                await self.listener.open()
                await self._start_feeds()
                return
            except UserError:
                if not tries_left:
                    raise
                await asyncio.sleep(_RETRY_S)

    async def _start_feeds(self) -> None:
        if self._feed_tasks is not None:
            return
        async with AsyncExitStack() as unless_all_start:
            tasks = await unless_all_start.enter_async_context(Tasks())
            for feed in self.settings.feeds:
                on_link = functools.partial(self.vitals.note_link, f"feed {feed.name}")
                on_link(False)
                await start_feed(tasks, feed, self.feeds.take, on_link, aids_only=True)
            unless_all_start.pop_all()
        self._feed_tasks = tasks

    async def watch_feeds(self) -> None:
        await (self._feed_tasks or Tasks()).watch(asyncio.Event())

    async def _close_ports(self) -> None:
        self.listener.close()
        if self._feed_tasks is not None:
            tasks, self._feed_tasks = self._feed_tasks, None
            await tasks.stop()
            for feed in self.settings.feeds:
                self.vitals.links.pop(f"feed {feed.name}")

    def _heard(self, account: Account, session: Session) -> None:
        if self.broadcaster:
            self.broadcaster.heard(account, session)

    def _may_speak(self) -> bool:
        if self.vitals.role == "active":
            return self.heartbeat is not None and self.heartbeat.trusted
        return self.vitals.role == "isolated"

    async def _serve_terms(self, stop: asyncio.Event, finished: asyncio.Event) -> None:
        while not stop.is_set():
            try:
                await self._serve_one_term(stop)
            except TaskDied as death:
                if not isinstance(death.__cause__, DATABASE_ERRORS):
                    raise
                self._note_fault(death.__cause__)
            except DATABASE_ERRORS as error:
                self._note_fault(error)
            await wait_for_event(stop, _RETRY_S)
        finished.set()

    async def _serve_one_term(self, stop: asyncio.Event) -> None:
        async with AsyncExitStack() as stack:
            try:
                lease = await connect(stack, self.database, ANSWER_WITHIN_S)
                await lease.execute(f"set idle_session_timeout = '{RELEASED_AFTER_S}s'")
                term: Term | None
                while (term := await try_begin_term(lease, self.name)) is None:
                    await self._stand_by()
                    if await wait_for_event(stop, _RETRY_S):
                        return
            except DATABASE_ERRORS:
                # Only now is it clear that the database is gone, and not just our lease.
                if self.vitals.role == "active":
                    self.vitals.role = "isolated"
                await self._revive_embedded()
                raise
            self.heartbeat = Heartbeat(lease, term.number)
            try:
                await ActiveTerm(self, term, self.heartbeat).serve(stack, stop)
            finally:
                self.heartbeat = None

    async def _stand_by(self) -> None:
        self.vitals.database_fault = None
        if self.vitals.role == "standby":
            return
        self.vitals.role = "standby"
        self.serving.clear()
        log.info("standing by: another process keeps the accounts")
        await self._close_ports()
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

    def _note_fault(self, error: BaseException) -> None:
        fault = "no answer in time" if isinstance(error, TimeoutError) else explain(error)
        if fault != self.vitals.database_fault:
            log.error("the database has failed; controllers are told BUSY until it is back", cause=fault)
        self.vitals.database_fault = fault
