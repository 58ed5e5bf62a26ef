"""Bringing the figures up to date after a command has changed the past."""

import asyncio
import functools
from collections import defaultdict
from collections.abc import AsyncIterator, Callable

import structlog

from gbe.figures.changed_verdicts import announce_changed_verdicts
from gbe.figures.settled import is_settled
from gbe.runtime.clock import now_ms
from gbe.store.aids import read_aids, read_timebase
from gbe.store.connection import MillisecondConnection
from gbe.store.database import Database
from gbe.store.journal import Rows
from gbe.store.lease import try_begin_term
from gbe.store.milliseconds import use_milliseconds
from gbe.store.packing import packing_steps
from gbe.tracking.clock_check import WrongClock, check_clock
from gbe.tracking.fleet import Account, Fleet
from gbe.tracking.loading import Changes, open_accounts, take_changes
from gbe.tracking.rereading import ACCOUNTS_AT_ONCE, recompute_accounts
from gbe.tracking.saving import prepare_save, save

log = structlog.get_logger()

_POLL_S = 0.2
_POLLS_WITHOUT_RIGHTS = 25
_MAY_ACCOUNT = "select has_function_privilege('gbe_store.begin_term(text)', 'execute')"
# Live traffic can keep some account late at every moment, so only what was behind at first is waited for.
_BEHIND = """
    select exists (select from gbe_store.pending_change where id <= $1)
        or exists (select from gbe_store.aton_state s where late_since <= $2 and aton_id = any ($3))
        or gbe_store.logged_aids_behind() <> '{}'
"""
_PENDING = "select max(id), bool_or(replayed) from gbe_store.pending_change"
_UNSETTLED_AIDS = """
    select array(select aton_id from gbe_store.pending_change
                 union select aton_id from gbe_store.aton_state where late_since is not null)
"""

_LEFT_BEHIND = """
    select array(select aton_id from gbe_store.aton_state where late_since <= $1), gbe_store.logged_aids_behind()
"""
_WITH_SESSIONS = "select array(select aid from unnest($1::integer[]) aid where gbe_store.has_sessions(aid))"

OnProgress = Callable[[int, int], None]


async def recompute(database: Database, on_progress: OnProgress = lambda done, total: None) -> None:
    """Waits for the running daemon to do it or, if there is none, does it."""
    async with database.connection() as ordinary:
        connection = await use_milliseconds(ordinary)
        if not await connection.fetchval(_MAY_ACCOUNT):
            await _wait_briefly(connection)
            return
        [(last_change, after_replay)] = await connection.fetch(_PENDING)
        aton_ids = await connection.fetchval(_UNSETTLED_AIDS)
        began = now_ms()
        while await connection.fetchval(_BEHIND, last_change, began, aton_ids):
            if term := await try_begin_term(connection, daemon=None):
                try:
                    await check_clock(connection, term.number)
                except WrongClock as fault:
                    log.warning("the figures were not worked out again", cause=str(fault))
                    return
                await _account_alone(database, connection, term.number, on_progress)
                if after_replay:
                    async for _ in packing_steps(connection, term.number):
                        pass
                break
            await asyncio.sleep(_POLL_S)
        while await connection.fetchval("select gbe_store.refresh_figures()"):
            pass
        await announce_changed_verdicts(connection)


async def _wait_briefly(connection: MillisecondConnection) -> None:
    for _ in range(_POLLS_WITHOUT_RIGHTS):
        if await is_settled(connection):
            return
        await asyncio.sleep(_POLL_S)
    log.warning("the figures will reflect this once gbe serve has taken it up")


async def _account_alone(
    database: Database, connection: MillisecondConnection, term: int, on_progress: OnProgress
) -> None:
    timebase, now = await read_timebase(connection), now_ms()
    fleet = Fleet()
    [(left_late, logged)] = await connection.fetch(_LEFT_BEHIND, now)
    async for aids in read_aids(connection, {*left_late, *logged}):
        fleet.add(await open_accounts(connection, aids, timebase), now)
    taken: list[Changes] = []
    while True:
        changes = await take_changes(
            connection, fleet, with_keys=False, after_id=taken[-1].ids[-1] if taken else 0
        )
        if not changes.ids:
            break
        taken.append(changes)

    accounts, now = list(fleet.accounts.values()), now_ms()
    async with database.connection() as ordinary:
        reader = await use_milliseconds(ordinary)
        await _save_each(connection, term, _prepared_saves(reader, accounts, now, on_progress))
    for changes in taken:
        await changes.acknowledge(connection)
    await connection.execute("select gbe_store.note_accounted_to($1)", now)
    if logged:
        await connection.execute("select gbe_store.note_logged_to($1)", now)
    on_progress(len(accounts), len(accounts))


async def _prepared_saves(
    connection: MillisecondConnection, accounts: list[Account], now: int, on_progress: OnProgress
) -> AsyncIterator[tuple[Rows, ...]]:
    """Works the accounts out, a few at a time."""
    for start in range(0, len(accounts), ACCOUNTS_AT_ONCE):
        on_progress(start, len(accounts))
        by_horizon = defaultdict(list)
        for account in accounts[start : start + ACCOUNTS_AT_ONCE]:
            by_horizon[account.ledger.horizon(now)].append(account)
        for until, some in by_horizon.items():
            # Late or not: a daemon that crashed may have left sessions that no ledger reflects.
            heard = set(await connection.fetchval(_WITH_SESSIONS, [account.aid.id for account in some]))
            if again := [a for a in some if a.aid.id in heard or a.ledger.state.late_since is not None]:
                await recompute_accounts(connection, again, functools.partial(int, until))
            yield await prepare_save(connection, some, until)


async def _save_each(
    connection: MillisecondConnection, term: int, saves: AsyncIterator[tuple[Rows, ...]]
) -> None:
    """The database stores each on one core, while the next is worked out on another."""
    prepared = await anext(saves, None)
    while prepared is not None:
        saving = asyncio.create_task(save(connection, term, prepared))
        try:
            prepared = await anext(saves, None)
        finally:
            await saving
