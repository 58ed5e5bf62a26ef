"""How the daemon is wired: the parts that last as long as the process, through all its terms."""

import asyncio
import functools
import os
import secrets
import socket
from contextlib import AsyncExitStack
from datetime import UTC

from gbe.accounting.calendar import Calendar
from gbe.accounting.report import Session
from gbe.broadcast.broadcaster import Broadcaster
from gbe.broadcast.tally import AisCounter
from gbe.commands.dispatcher import Dispatcher
from gbe.errors import UserError
from gbe.health.server import HealthServer
from gbe.health.vitals import ROUTER, Vitals
from gbe.notify.outbox import routes
from gbe.runtime.tasks import Tasks
from gbe.settings import Settings
from gbe.sources.ais.feeds import start_feed
from gbe.sources.ais.listening import FeedListener
from gbe.sources.controllers.listener import Listener
from gbe.sources.telemetry.service import Telemetry
from gbe.store.database import Database
from gbe.store.lease import Heartbeat
from gbe.tracking.fleet import Account, Fleet
from gbe.tracking.intake import Intake

RETRY_S = 0.5
_PORT_RETRIES = 16


class Parts:
    def __init__(self, settings: Settings, database: Database) -> None:
        self.name = f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(4)}"
        routes(settings.notify, UTC)  # A faulty template is refused at the start, also on a standby.
        self.settings = settings
        self.database = database
        self.serving = asyncio.Event()
        self.vitals = Vitals(settings.store.flush_interval_s)
        self.fleet = Fleet(source.name for source in settings.telemetry.sources)
        self.tally = AisCounter(Calendar(UTC), settings.router.ack_timeout_s)
        self.intake = Intake(self.fleet, self.vitals, self._heard)
        self.dispatcher = Dispatcher(settings.commands, settings.controllers.max_connections)
        self.listener = Listener(settings.controllers, self.fleet, self.intake, self.dispatcher, self.vitals)
        self.feeds = FeedListener(self.fleet, self.intake, self.tally, self.vitals)
        self.telemetry = Telemetry(settings.telemetry, self.fleet, self.intake, self.vitals, self._is_active)
        self.health = HealthServer(settings.health, self.vitals)
        self.heartbeat: Heartbeat | None = None
        self.broadcaster: Broadcaster | None = None
        if (router := settings.router).address is not None:
            self.vitals.note_link(ROUTER, False)
            self.broadcaster = Broadcaster(
                router.address, router, self.fleet, self.tally, self.vitals, self._may_speak
            )
        self._feed_tasks: Tasks | None = None

    async def open_ports(self) -> None:
        """A standby on the same machine as the daemon it replaces may have to wait for the ports."""
        for tries_left in range(0 if self.vitals.role == "starting" else _PORT_RETRIES, -1, -1):
            try:
                await self.health.open()
                await self.listener.open()
                await self._start_feeds()
                await self.telemetry.open()
                return
            except UserError:
                if not tries_left:
                    raise
                await asyncio.sleep(RETRY_S)

    async def _start_feeds(self) -> None:
        if self._feed_tasks is not None:
            return
        async with AsyncExitStack() as unless_all_start:
            tasks = await unless_all_start.enter_async_context(Tasks())
            for feed in self.settings.feeds:
                link = f"feed {feed.name}"
                self.vitals.note_link(link, False, patience_s=feed.silence_timeout_s)
                await start_feed(
                    tasks,
                    feed,
                    functools.partial(self.feeds.take, link=link),
                    functools.partial(self.vitals.note_link, link),
                    aids_only=True,
                    on_trouble=functools.partial(self.vitals.note_link_fault, link),
                )
            unless_all_start.pop_all()
        self._feed_tasks = tasks

    async def watch_feeds(self) -> None:
        await (self._feed_tasks or Tasks()).watch(asyncio.Event())

    async def close_ports(self) -> None:
        self.listener.close()
        await self.telemetry.close()
        if self._feed_tasks is not None:
            tasks, self._feed_tasks = self._feed_tasks, None
            await tasks.stop()
            for feed in self.settings.feeds:
                self.vitals.forget_link(f"feed {feed.name}")

    def _heard(self, account: Account, session: Session) -> None:
        if self.broadcaster:
            self.broadcaster.heard(account, session)

    def _is_active(self) -> bool:
        return self.vitals.role == "active" and self.heartbeat is not None and self.heartbeat.trusted

    def _may_speak(self) -> bool:
        return self._is_active() or self.vitals.role == "isolated"
