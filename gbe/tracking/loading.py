"""Bringing accounts into memory: at the start of a term, and when the register or the past changes."""

import asyncio
from typing import NamedTuple

from gbe.accounting.ledger import Ledger, Timebase, decode_state
from gbe.runtime.clock import now_ms
from gbe.store.aids import Aid, read_aids, read_timebase
from gbe.store.connection import MillisecondConnection
from gbe.store.journal import read_tail
from gbe.tracking.fleet import Account, Fleet

_CHANGES_AT_ONCE = 1000
_ADDED_AT_ONCE = 5000


async def open_accounts(
    connection: MillisecondConnection, aids: list[Aid], timebase: Timebase
) -> list[Account]:
    rows = await connection.fetch(
        "select aton_id, ledger, last_session_id, links from gbe_store.aton_state where aton_id = any ($1)",
        [aid.id for aid in aids],
    )
    saved = {row["aton_id"]: row for row in rows}
    accounts = []
    for aid in aids:
        _, stored, session_id, links = saved.get(aid.id, (aid.id, None, 0, None))
        state = decode_state(stored) if stored else None
        account = Account(aid, Ledger(aid.history, timebase, state), session_id)
        account.is_stored = aid.id in saved
        for link in links or ():
            account.note_link(link, account.ledger.state.last_contact or 0)
        accounts.append(account)
    return accounts


async def load_fleet(connection: MillisecondConnection, fleet: Fleet, timebase: Timebase) -> None:
    """Resumes every ledger from its last save, and takes the sessions stored since."""
    loaded: dict[int, Account] = {}
    async with connection.transaction(isolation="repeatable_read", readonly=True):
        async for aids in read_aids(connection, with_keys=True):
            loaded |= {account.aid.id: account for account in await open_accounts(connection, aids, timebase)}
        last_id = await connection.fetchval("select accounted_session_id from gbe_store.lease")
        async for sessions in read_tail(connection, last_id):
            for last_id, session in sessions:
                loaded[session.aton_id].take_stored(last_id, session)
    # Only now, so that no broadcast is made from a ledger that has yet to catch up.
    for gone in fleet.accounts.keys() - loaded.keys():
        fleet.remove(gone)
    accounts = list(loaded.values())
    for start in range(0, len(accounts), _ADDED_AT_ONCE):
        fleet.add(accounts[start : start + _ADDED_AT_ONCE], now_ms())
        await asyncio.sleep(0)
    fleet.last_session_id = last_id


class Changes(NamedTuple):
    ids: list[int]
    accounts: list[Account]

    async def acknowledge(self, connection: MillisecondConnection) -> None:
        """Deletes the pending changes. Save the accounts first, so that a crash cannot lose the work."""
        await connection.execute("delete from gbe_store.pending_change where id = any ($1)", self.ids)


async def take_changes(
    connection: MillisecondConnection, fleet: Fleet, with_keys: bool, after_id: int = 0
) -> Changes:
    """Takes up some of the pending changes, and marks as late each account whose past they touch."""
    await connection.execute("select gbe_store.apply_due_plans()")
    rows = await connection.fetch(
        "select id, aton_id, since, replayed from gbe_store.pending_change where id > $1 order by id limit $2",
        after_id,
        _CHANGES_AT_ONCE,
    )
    if not rows:
        return Changes([], [])
    timebase = await read_timebase(connection)
    aton_ids = {row["aton_id"] for row in rows}
    aids = [aid async for chunk in read_aids(connection, aton_ids, with_keys) for aid in chunk]
    new = await open_accounts(connection, [aid for aid in aids if aid.id not in fleet.accounts], timebase)

    # Nothing is awaited from here on, so no session or recomputation sees a change half taken.
    fleet.add(new, now_ms())
    for aid in aids:
        account = fleet.accounts[aid.id]
        fleet.update(account, aid)
        account.ledger.change_history(aid.history, timebase)
        account.missed = None  # a recomputation that is under way began with the old history
    for _, aton_id, since, replayed in rows:
        account = fleet.accounts[aton_id]
        cursor = account.ledger.state.cursor
        if replayed or (cursor is not None and since <= cursor):
            account.ledger.mark_late(since)
    for aton_id in aton_ids:
        # A change that lies ahead of the ledger still alters the figures that were projected from it.
        account = fleet.accounts[aton_id]
        account.rebuilt = account.is_stored and not account.is_late(now_ms())
    return Changes([row["id"] for row in rows], [fleet.accounts[aton_id] for aton_id in aton_ids])
