"""One term as the active daemon: from winning the lease to losing it, or to shutdown."""

import asyncio
import time
from contextlib import AsyncExitStack, suppress

import structlog

from gbe.accounting.report import Session
from gbe.broadcast.stored_tally import load_tally, save_tally
from gbe.daemon.housekeeping import keep_house
from gbe.daemon.parts import Parts
from gbe.notify.outbox import notify
from gbe.runtime.clock import now_ms
from gbe.runtime.garbage import tune_collector_for_serving
from gbe.runtime.tasks import Tasks
from gbe.store.aids import read_timebase
from gbe.store.connection import MillisecondConnection
from gbe.store.database import Database
from gbe.store.lease import ANSWER_WITHIN_S, Heartbeat, Term
from gbe.store.milliseconds import use_milliseconds
from gbe.tracking.bookkeeper import Bookkeeper
from gbe.tracking.clock_check import WrongClock, check_clock, judge_clock, keep_judging_clock
from gbe.tracking.fleet import Account
from gbe.tracking.link_alarms import LinkAlarms
from gbe.tracking.loading import load_fleet

log = structlog.get_logger()

_COMMIT_TIMEOUT_S = 20
_LAST_VERDICTS_S = 1
_SESSION_SETUP = """
    -- A statement whose sender has gone must not go on holding locks that its successor needs.
    set client_connection_check_interval = '1s';
    set idle_in_transaction_session_timeout = '60s';
    set idle_session_timeout = 0;
    -- STORED means on disk, whatever the server's default.
    select set_config('synchronous_commit', 'on', false) where current_setting('synchronous_commit') = 'off';
"""


async def connect(
    stack: AsyncExitStack, database: Database, timeout_s: float | None = None
) -> MillisecondConnection:
    connection = await database.connect_to_first_that_answers(ANSWER_WITHIN_S, command_timeout=timeout_s)
    stack.callback(connection.terminate)
    async with asyncio.timeout(ANSWER_WITHIN_S):
        await connection.execute(_SESSION_SETUP)
        return await use_milliseconds(connection)


class ActiveTerm:
    def __init__(self, daemon: Parts, term: Term, heartbeat: Heartbeat, stepped_ms: int = 0) -> None:
        self._daemon = daemon
        self._term = term
        self._heartbeat = heartbeat
        self._stepped_ms = stepped_ms

    async def serve(self, stack: AsyncExitStack, stop: asyncio.Event) -> None:
        """The heartbeat watches over all the rest: when it fails, whatever waits on the database is cancelled."""
        finished = asyncio.Event()
        async with Tasks() as tasks:
            tasks.start("heartbeat", self._heartbeat.run())
            tasks.start("service", self._load_and_serve(stack, stop, finished))
            await tasks.watch(finished)

    async def _load_and_serve(
        self, stack: AsyncExitStack, stop: asyncio.Event, finished: asyncio.Event
    ) -> None:
        daemon, term = self._daemon, self._term.number
        journal = await connect(stack, daemon.database, _COMMIT_TIMEOUT_S)
        self._books = await connect(stack, daemon.database)
        rereading = await connect(stack, daemon.database)
        chores = await connect(stack, daemon.database)
        outbox = await connect(stack, daemon.database)
        await daemon.dispatcher.begin_term(
            stack, lambda its_own: connect(its_own, daemon.database, _COMMIT_TIMEOUT_S), term
        )
        await self._load()

        async with Tasks() as storing:
            check_clock = self._heartbeat.check_clock
            storing.start("journal", daemon.intake.store(journal, term, self._stored, check_clock))
            async with Tasks() as tasks:
                tasks.start("saving news", self._bookkeeper.save_news())
                tasks.start("flusher", self._flush_periodically())
                tasks.start("clock watch", self._bookkeeper.watch_the_clock())
                tasks.start("recomputing", self._bookkeeper.recompute_late_accounts(rereading))
                tasks.start("link log", self._save_events_periodically())
                link_alarms = LinkAlarms(daemon.fleet, daemon.vitals)
                tasks.start("link alarms", link_alarms.keep(self._books, self._bookkeeper.turn, term))
                tasks.start(
                    "clock judge", keep_judging_clock(self._books, self._bookkeeper.turn, daemon.vitals)
                )
                tasks.start("housekeeping", keep_house(chores, term, daemon.settings.store))
                tasks.start("notifications", notify(outbox, term, daemon.settings.notify, daemon.vitals))
                tasks.start("commands", daemon.dispatcher.serve())
                tasks.start("feeds", daemon.watch_feeds())
                tasks.start("telemetry", daemon.telemetry.watch())
                tasks.start("journal watch", storing.watch(asyncio.Event()))
                daemon.serving.set()
                log.info("serving", aids=len(daemon.fleet.accounts), term=term)
                await tasks.watch(stop)
                daemon.listener.close()
                daemon.telemetry.stop_taking()
                await daemon.intake.drained()
                # Taken so that no write is cut off halfway.
                await self._bookkeeper.turn.acquire()
            self._bookkeeper.turn.release()
        await self._finish(stack)
        finished.set()

    async def _load(self) -> None:
        daemon, turned_back = self._daemon, await self._check_clock()
        began = now_ms()
        timebase = await read_timebase(self._books, running_since=began)
        await load_fleet(self._books, daemon.fleet, timebase)
        daemon.tally.calendar = timebase.calendar
        # If no other daemon has been active, the counts in memory are newer than the stored ones.
        if self._term.previous_daemon != daemon.name or not daemon.tally.started or turned_back:
            await load_tally(self._books, daemon.tally)
        tune_collector_for_serving()

        await daemon.telemetry.begin_term(self._books)
        await daemon.open_ports()
        began = began if timebase.coverage.first_ran == began else now_ms()
        await self._heartbeat.begin_run(began)
        broadcaster = daemon.broadcaster
        on_change = broadcaster.register_changed if broadcaster else lambda _account: None
        self._bookkeeper = Bookkeeper(
            self._books,
            self._term.number,
            daemon.fleet,
            daemon.vitals,
            on_change,
            self._heartbeat.check_clock,
            self._heartbeat.latest_pause,
        )
        await judge_clock(self._books, daemon.vitals)
        daemon.vitals.begin_term(began)
        if broadcaster:
            broadcaster.resume()

    async def _check_clock(self) -> bool:
        daemon = self._daemon
        try:
            turned_back = await check_clock(self._books, self._term.number, self._stepped_ms)
        except WrongClock:
            # So that controllers are told BUSY, and keep their reports, and that health can say why.
            if not daemon.fleet.accounts:
                await load_fleet(self._books, daemon.fleet, await read_timebase(self._books))
            await daemon.open_ports()
            raise
        if turned_back:
            log.warning("the clock is back from a leap; what was written meanwhile has been put right")
        return turned_back

    def _stored(self, account: Account, session: Session) -> None:
        self._daemon.vitals.note_write("journal")
        self._bookkeeper.note_session(account, session.arrived)

    async def _flush_periodically(self) -> None:
        interval_s = self._daemon.settings.store.flush_interval_s
        while True:
            began_s, midnight = time.monotonic(), self._daemon.tally.calendar.day_at(now_ms()).end
            await self._flush(paced=True)
            while (left_s := began_s + interval_s - time.monotonic()) > 0 and now_ms() < midnight:
                await asyncio.sleep(min(left_s, 0.25))
            await asyncio.sleep(0.01)

    async def _flush(self, paced: bool) -> None:
        daemon, began_s = self._daemon, time.monotonic()
        # The counts go first: unlike the rest, the journal cannot give them back.
        await save_tally(self._books, self._bookkeeper.turn, self._term.number, daemon.tally)
        await self._bookkeeper.flush(paced)
        daemon.vitals.note_flush(time.monotonic() - began_s)

    async def _save_events_periodically(self) -> None:
        while True:
            await self._save_events()
            await asyncio.sleep(1)

    async def _save_events(self) -> None:
        warnings, links = self._daemon.tally.first_warnings, self._daemon.vitals.unsaved_link_events
        async with self._bookkeeper.turn:
            if warnings or links:
                # Of two changes in one millisecond, the later stands.
                sent = list(warnings), list({event[:2]: event for event in links}.values())
                links.clear()
                await self._books.execute(
                    "select gbe_store.save_events($1, $2, $3)", self._term.number, *sent
                )
                for _ in sent[0]:
                    warnings.popleft()
            await self._daemon.feeds.strangers.save(self._books)
            await self._daemon.telemetry.save_unclaimed(self._books)

    async def _finish(self, stack: AsyncExitStack) -> None:
        daemon = self._daemon
        daemon.heartbeat = None  # which ends the broadcasts
        with suppress(TimeoutError):
            async with asyncio.timeout(_LAST_VERDICTS_S):
                while daemon.tally.awaits_verdicts():
                    await asyncio.sleep(0.02)
        await self._save_events()
        # Before the last flush, which a very large fleet does not finish in time.
        await self._heartbeat.beat(stopping=True)
        await self._bookkeeper.recompute_at_shutdown(await connect(stack, daemon.database))
        await self._flush(paced=False)
