"""The way into the journal: sessions queue here, and many share one commit."""

import asyncio
import time
from collections import deque
from collections.abc import Callable

from gbe.accounting.report import Session
from gbe.health.vitals import Vitals
from gbe.store.connection import MillisecondConnection
from gbe.store.journal import store_live
from gbe.store.repeats import FILED_WITHIN_MS, Lookup, without_repeats
from gbe.tracking.fleet import Account, Fleet

# Both count a session as one, plus one for each of its reports.
QUEUE_LIMIT = 100_000
_COMMIT_LIMIT = 4000
# A commit costs more than a session. On a fast disk, each session would otherwise get one of its own.
_BETWEEN_COMMITS_S = 0.008

OnVerdict = Callable[[bool], None]
OnSession = Callable[[Account, Session], None]
_Entry = tuple[Session, OnVerdict | None, Lookup | None]


def _weight(session: Session) -> int:
    return 1 + max(len(session.reports), len(session.raw) // 200)


def _is_surely_new(account: Account, session: Session, lookup: Lookup) -> bool:
    """True for a message that is on time and newer than all before it, as nearly all are."""
    if lookup.stamp is None:
        return False
    state = account.ledger.state
    if account.stamped_to is None:
        account.stamped_to = (state.last_contact or 0) + FILED_WITHIN_MS
    newest, account.stamped_to = account.stamped_to, max(account.stamped_to, lookup.stamp)
    if not session.reports:
        return False
    report = session.reports[0]
    return (
        newest < lookup.stamp
        and (state.facts.time or 0) < report.time
        and session.arrived == report.arrived
        and state.late_since is None
        and not lookup.also_recent
    )


class Intake:
    def __init__(self, fleet: Fleet, vitals: Vitals, on_heard: OnSession) -> None:
        self._fleet = fleet
        self._vitals = vitals
        self._on_heard = on_heard
        self._queue: deque[_Entry] = deque()
        self._weight = 0
        self._waiting = asyncio.Event()
        self._idle = asyncio.Event()
        self._storing = False

    @property
    def storing(self) -> bool:
        return self._storing

    def submit(
        self, session: Session, on_verdict: OnVerdict | None = None, lookup: Lookup | None = None
    ) -> None:
        """`on_verdict` learns whether the session was committed.

        A session without one cannot be sent again, so it waits through an outage while there is room.
        One with a `lookup` is stored only if the journal lacks it, and counts as committed either way.
        """
        if self._weight + _weight(session) > QUEUE_LIMIT or (on_verdict and not self._storing):
            self._turn_away(session, on_verdict)
            return
        self._queue.append((session, on_verdict, lookup))
        self._weight += _weight(session)
        self._idle.clear()
        self._waiting.set()

    async def store(
        self,
        connection: MillisecondConnection,
        term: int,
        on_stored: OnSession,
        check_clock: Callable[[], None] = lambda: None,
    ) -> None:
        """Commits what is submitted, until cancelled, the database fails or `check_clock` raises."""
        batch: list[_Entry] = []
        # After a restore, the register may have lost an aid whose session is waiting.
        self._keep_only([entry for entry in self._queue if entry[0].aton_id in self._fleet.accounts])
        self._storing = True
        try:
            while True:
                while not self._queue:
                    self._idle.set()
                    self._waiting.clear()
                    await self._waiting.wait()
                batch, began_s = self._next_batch(), time.monotonic()
                check_clock()
                new, repeats = await self._sift(connection, batch)
                ids = await store_live(connection, term, [session for session, _, _ in new]) if new else []
                batch = []
                for session_id, (session, on_verdict, _) in zip(ids, new, strict=True):
                    if not session.is_contact:
                        continue
                    account = self._fleet.accounts[session.aton_id]
                    account.take_stored(session_id, session)
                    if on_verdict:
                        on_verdict(True)
                    on_stored(account, session)
                    self._on_heard(account, session)
                for _, on_verdict, _ in repeats:
                    if on_verdict:
                        on_verdict(True)
                if ids := [session_id for session_id in ids if session_id]:
                    self._fleet.last_session_id = ids[-1]
                    self._vitals.counts["sessions_stored"] += len(ids)
                    self._vitals.counts["commits"] += 1
                await asyncio.sleep(began_s + _BETWEEN_COMMITS_S - time.monotonic())
        finally:
            self._storing = False
            # The batch may have been committed after all. If so, the next term reads it from the journal.
            waiting = [entry for entry in self._queue if entry[1]]
            self._keep_only([entry for entry in self._queue if not entry[1]])
            for session, on_verdict, _ in batch + waiting:
                self._turn_away(session, on_verdict)

    async def _sift(
        self, connection: MillisecondConnection, batch: list[_Entry]
    ) -> tuple[list[_Entry], list[_Entry]]:
        """Those to store, and the repeats."""
        messages = [(place, session, lookup) for place, (session, _, lookup) in enumerate(batch) if lookup]
        seen: set[int] = set()
        doubtful: set[int] = set()
        for _, session, lookup in messages:
            aton_id = session.aton_id
            if not _is_surely_new(self._fleet.accounts[aton_id], session, lookup) or aton_id in seen:
                doubtful.add(aton_id)
            seen.add(aton_id)
        if not doubtful:
            return batch, []
        # All of such an aid's messages, since they may also repeat each other.
        asked = {place: (s, lookup) for place, s, lookup in messages if s.aton_id in doubtful}
        answers = dict(zip(asked, await without_repeats(connection, list(asked.values())), strict=True))
        new, repeats = [], []
        for place, entry in enumerate(batch):
            if (to_store := answers.get(place, entry[0])) is None:
                repeats.append(entry)
            else:
                new.append((to_store, *entry[1:]))
        return new, repeats

    async def drained(self) -> None:
        await self._idle.wait()

    def discard(self) -> None:
        """For when another daemon is active, and has heard the same feeds."""
        self._keep_only([])

    def _keep_only(self, entries: list[_Entry]) -> None:
        self._queue = deque(entries)
        self._weight = sum(_weight(session) for session, _, _ in entries)

    def _next_batch(self) -> list[_Entry]:
        batch, before = [], self._weight
        while self._queue and before - self._weight < _COMMIT_LIMIT:
            batch.append(self._queue.popleft())
            self._weight -= _weight(batch[-1][0])
        return batch

    def _turn_away(self, session: Session, on_verdict: OnVerdict | None) -> None:
        self._vitals.counts["sessions_busy"] += 1
        if on_verdict:
            on_verdict(False)
            if account := self._fleet.accounts.get(session.aton_id):
                account.take_unstored(session)
                self._on_heard(account, session)
