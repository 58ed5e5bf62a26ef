"""The daemon's intake, bookkeeper and alarms, wired as in gbe/daemon/term.py but run a round at a time."""

import asyncio
import json
from contextlib import AsyncExitStack, suppress
from unittest import mock

from gbe.daemon.term import connect
from gbe.health.vitals import Vitals
from gbe.runtime.clock import now_ms
from gbe.store.aids import read_timebase
from gbe.store.lease import try_begin_term
from gbe.store.packing import packing_steps
from gbe.tracking.bookkeeper import Bookkeeper
from gbe.tracking.clock_check import check_clock
from gbe.tracking.fleet import Fleet
from gbe.tracking.intake import Intake
from gbe.tracking.link_alarms import LinkAlarms
from gbe.tracking.loading import load_fleet

EVERYTHING_TO_THE_DUTY_OFFICER = [{"destination": "duty", "groups": [], "kinds": []}]
# On a clock that stands still, a hold-off of 0 s would never pass.
_NO_HOLD_OFF_S = -1
_MOST_ROUNDS = 10


class _Resting(Exception):
    pass


async def one_round(endless):
    """Runs one of the daemon's endless loops until it first goes to sleep."""
    sleep, caller = asyncio.sleep, asyncio.current_task()

    async def rest(seconds):
        if seconds > 0 and asyncio.current_task() is caller:
            raise _Resting
        await sleep(seconds)

    with mock.patch.object(asyncio, "sleep", rest), suppress(_Resting):
        await endless


class SteppedDaemon:
    def __init__(self, rules):
        self._rules = json.dumps(rules)
        self._stack = AsyncExitStack()
        self.fleet = Fleet()

    async def start(self, database):
        self._books = books = await connect(self._stack, database)
        self._term = (await try_begin_term(books, "test")).number
        await check_clock(books, self._term)
        await load_fleet(books, self.fleet, await read_timebase(books, running_since=now_ms()))
        self._run_id = None
        await self.beat()
        vitals = Vitals(60)
        self._bookkeeper = Bookkeeper(books, self._term, self.fleet, vitals, lambda account: None)
        self._link_alarms = LinkAlarms(self.fleet, vitals)
        self._intake = Intake(self.fleet, vitals, lambda account, session: None)
        self._storing = asyncio.create_task(self._intake.store(books, self._term, self._stored))
        await asyncio.sleep(0)
        await self.flush()

    def _stored(self, account, session):
        self._bookkeeper.note_session(account, session.arrived)

    async def beat(self, stopping=False):
        """Records that the daemon has been listening up to now."""
        self._run_id = await self._books.fetchval(
            "select gbe_store.heartbeat($1, $2, $3, $4)", self._term, self._run_id, now_ms(), stopping
        )

    async def store(self, session):
        """Commits a session to the journal. Nothing is saved until `catch_up`."""
        verdict = asyncio.get_running_loop().create_future()
        self._intake.submit(session, verdict.set_result)
        await asyncio.wait([verdict, self._storing], return_when=asyncio.FIRST_COMPLETED)
        if self._storing.done():
            self._storing.result()
        assert verdict.result()

    async def catch_up(self):
        """Does what the daemon would do in its next seconds, short of a flush."""
        keeper = self._bookkeeper
        for _ in range(_MOST_ROUNDS):
            await one_round(keeper.watch_the_clock())
            await one_round(keeper.save_news())
            await one_round(keeper.recompute_late_accounts(self._books))
            await one_round(keeper.save_news())
            if await self._books.fetchval("select gbe.is_settled()"):
                break
        else:
            raise AssertionError("the daemon never catches up")
        await one_round(self._link_alarms.keep(self._books, keeper.turn, self._term))
        await self._books.execute(
            "select gbe_store.queue_notifications($1, $2, $3)", self._term, _NO_HOLD_OFF_S, self._rules
        )
        await self._books.execute(
            "update gbe_store.notification set state = 'delivered', finished_at = now() where state = 'waiting'"
        )

    async def flush(self):
        await self._bookkeeper.flush(paced=False)

    async def keep_house(self, keep_days):
        """Drops the journal that is past its retention, and packs the rest."""
        await self.flush()
        await self._books.execute(
            "select gbe_store.add_journal_month(now() + make_interval(months => n)) from generate_series(-1, 0) n"
        )
        await self._books.execute("select gbe_store.prune_journal($1, $2)", self._term, keep_days)
        async for _ in packing_steps(self._books, self._term):
            pass

    async def stop(self):
        await self.beat(stopping=True)
        await self._bookkeeper.recompute_at_shutdown(self._books)
        await self.flush()
        await self.kill()

    async def kill(self):
        self._storing.cancel()
        await asyncio.gather(self._storing, return_exceptions=True)
        # The server would let the lease go a moment later, which is too late for the next step.
        await self._books.execute("select pg_advisory_unlock_all()")
        await self._stack.aclose()
