"""Deciding when each account is saved or recomputed, without getting in the sessions' way."""

import asyncio
import sys
import time
from collections import OrderedDict
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager

from gbe.health.vitals import Vitals
from gbe.runtime.clock import now_ms
from gbe.store.connection import MillisecondConnection
from gbe.store.lease import Pause
from gbe.tracking.fleet import Account, Fleet
from gbe.tracking.loading import take_changes
from gbe.tracking.rereading import ACCOUNTS_AT_ONCE, recompute_accounts
from gbe.tracking.saving import save_accounts

_TICK_S = 0.25
# One statement saves this many accounts. Unless sessions are waiting, it gathers more for that long.
_FEWEST_AT_ONCE = 100
_GATHERING_S = 0.025
_BUSY_TURN_S = 0.002
# A small fleet is saved as it reports. In a large one, plain news waits for the flush.
_PLAIN_NEWS_PER_TICK = 25
_SCANNED_AT_ONCE = 5000
_CLOCK_STEP_MS = 2000
_REST_SHARE = 0.2

Queue = OrderedDict[int, Account]


def _take(queue: Queue, most: int) -> list[Account]:
    return [queue.popitem(last=False)[1] for _ in range(min(most, len(queue)))]


async def _loop_is_busy() -> bool:
    began = time.monotonic()
    await asyncio.sleep(0)
    return time.monotonic() - began > _BUSY_TURN_S


class Bookkeeper:
    """Lasts for one term. After any failure the next term starts again from what is stored."""

    def __init__(
        self,
        connection: MillisecondConnection,
        term: int,
        fleet: Fleet,
        vitals: Vitals,
        on_change: Callable[[Account], None],
        check_clock: Callable[[], None] = lambda: None,
        latest_pause: Callable[[], Pause | None] = lambda: None,
    ) -> None:
        self._connection = connection
        self._term = term
        self._fleet = fleet
        self._vitals = vitals
        self._on_change = on_change
        self._check_clock = check_clock
        self._latest_pause = latest_pause
        self._listening_since = now_ms()
        # Shared with whoever else writes on this connection.
        self.turn = asyncio.Lock()
        self._urgent = Queue()
        self._due = Queue()
        self._plain_news = Queue()
        self._unflushed = Queue()
        self._late = Queue()
        self._failure: Exception | None = None

    def note_session(self, account: Account, now: int) -> None:
        changed = account.ledger.episodes or account.summary(now) != account.saved_as
        # A large fleet's first reports are no emergency, and must not queue ahead of one.
        queue = self._plain_news if not changed else self._due if account.saved_as is None else self._urgent
        queue[account.aid.id] = account
        if account.is_late(now):
            self._late[account.aid.id] = account
            if queue is self._urgent:  # its alarm waits for the recomputation
                self._late.move_to_end(account.aid.id, last=False)

    async def save_news(self) -> None:
        while True:
            await self._take_up_changes()
            await self._save_some(self._plain_news, _PLAIN_NEWS_PER_TICK)
            tick_ends = time.monotonic() + _TICK_S
            while (self._urgent or self._due) and time.monotonic() < tick_ends:
                await self._save_some(self._urgent or self._due)
            await asyncio.sleep(_TICK_S)

    async def _take_up_changes(self) -> None:
        async with self.turn:
            changes = await take_changes(self._connection, self._fleet, with_keys=True)
            for account in changes.accounts:
                self._on_change(account)
        now = now_ms()
        changed = Queue((account.aid.id, account) for account in changes.accounts)
        while changed:
            # An import can bring years of logged days for each, and an alarm must not wait behind them all.
            await self._save_some(self._urgent)
            await self._save_some(changed)
        if changes.ids:
            async with self.turn:
                await changes.acknowledge(self._connection)
            self._late |= {account.aid.id: account for account in changes.accounts if account.is_late(now)}

    async def flush(self, paced: bool) -> None:
        """Saves every account. Paced, it rests between steps while sessions are waiting, so that they come first."""
        accounted_id, accounts = self._fleet.last_session_id, list(self._fleet.accounts.values())
        for start in range(0, len(accounts), _SCANNED_AT_ONCE):
            if start:
                await asyncio.sleep(0)
            self._unflushed |= {each.aid.id: each for each in accounts[start : start + _SCANNED_AT_ONCE]}
        while self._unflushed:
            began = time.monotonic()
            await self._save_some(self._unflushed)
            if paced and await _loop_is_busy():
                await asyncio.sleep(min((time.monotonic() - began) * _REST_SHARE, _TICK_S))
        async with self._writing():
            await self._connection.execute("select gbe_store.finish_flush($1, $2)", self._term, accounted_id)

    async def watch_the_clock(self) -> None:
        """Finds the accounts that time alone has changed: by silence, dusk, midnight or a clock step."""
        while True:
            accounts = list(self._fleet.accounts.values())
            watched = silent = 0
            for start in range(0, len(accounts), _SCANNED_AT_ONCE):
                self._check_clock()
                now = now_ms()
                for account in accounts[start : start + _SCANNED_AT_ONCE]:
                    state = account.ledger.state
                    if account.watched:
                        watched += 1
                        silent += state.contact_until <= now
                    if account.due <= now:
                        self._due[account.aid.id] = account
                    if state.cursor is not None and state.cursor > now + _CLOCK_STEP_MS:
                        account.ledger.mark_late(now)
                    if state.late_since is not None and state.late_since <= now:
                        self._late[account.aid.id] = account
                await asyncio.sleep(0)
            self._vitals.count_aids(len(accounts), watched, silent)
            await asyncio.sleep(1 + len(accounts) / 50_000)

    async def recompute_late_accounts(self, connection: MillisecondConnection) -> None:
        while True:
            began = time.monotonic()
            await self._recompute(connection, _take(self._late, ACCOUNTS_AT_ONCE))
            await asyncio.sleep(min(3 * (time.monotonic() - began), 1) if self._late else _TICK_S)

    async def recompute_at_shutdown(self, connection: MillisecondConnection) -> None:
        """Recomputes one round of late accounts at shutdown. The rest stay marked for the next start."""
        now = now_ms()
        late = [account for account in self._fleet.accounts.values() if account.is_late(now)]
        await self._recompute(connection, late[:ACCOUNTS_AT_ONCE])

    async def _recompute(self, connection: MillisecondConnection, queued: list[Account]) -> None:
        now = now_ms()
        if accounts := [account for account in queued if account.is_late(now)]:
            await recompute_accounts(connection, accounts, now_ms)
            self._urgent |= {account.aid.id: account for account in accounts}

    async def _save_some(self, queue: Queue, most: int = sys.maxsize) -> None:
        """Saves accounts from the front of a queue in one statement, and takes them out of every other queue."""

        def gathered(for_s: float) -> Iterator[Account]:
            ends = time.monotonic() + for_s
            for count in range(min(most, len(queue))):
                if count >= _FEWEST_AT_ONCE and time.monotonic() > ends:
                    return
                aton_id, account = queue.popitem(last=False)
                for waiting in (self._urgent, self._due, self._plain_news, self._unflushed):
                    waiting.pop(aton_id, None)
                yield account

        if queue:
            async with self._writing():
                accounts = gathered(0 if await _loop_is_busy() else _GATHERING_S)
                self._check_clock()
                await save_accounts(
                    self._connection,
                    self._term,
                    accounts,
                    now_ms(),
                    self._listening_since,
                    self._latest_pause(),
                )

    @asynccontextmanager
    async def _writing(self) -> AsyncIterator[None]:
        """Takes the turn to write. It raises after a failed save, which leaves ledgers ahead of what is stored."""
        async with self.turn:
            if self._failure is not None:
                raise self._failure
            try:
                yield
            except Exception as error:
                self._failure = error
                raise
