"""Locks that last for a session, and that no reader can keep from us.

PostgreSQL lets any login take any advisory lock. So a lock counts as held only by a login that could do the work
anyway. If another login sits on it, we hold a stand-in: an advisory lock of two numbers, its key and a random one.
The plain lock is still taken where it can be, since release 0.1.0 knows no other.

Each key begins with "GBE" in ASCII, to keep clear of other programs' keys. Releases that run side by side must
agree on them. sql/topics/store/lease.sql knows the stand-in for ACCOUNTING_LOCK.
"""

import asyncio
import random
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from gbe.store.connection import DATABASE_ERRORS, AnyConnection

MIGRATION_LOCK = 0x47424501
ACCOUNTING_LOCK = 0x47424502
# Release 0.1.0 holds this during each write of its term.
OLD_FENCE_LOCK = 0x47424503
REPLAY_LOCK = 0x47424504

_POLL_S = 0.1
# A condition on pg_stat_activity: the session is the owner's or a daemon's. It must work before GBE's
# schemas exist, and for a caller with no rights in them.
IS_WRITER = """coalesce(
    pg_has_role(usesysid, to_regrole('gbe_daemon')::oid, 'member') is true
    or (select pg_has_role(usesysid, nspowner, 'member')
               or exists (select from pg_proc p where p.proname = 'begin_term' and p.pronamespace = n.oid
                          and has_function_privilege(usesysid, p.oid, 'execute'))
        from pg_namespace n where nspname = 'gbe_store'),
    has_database_privilege(usesysid, datid, 'create'), false)"""
_HELD_BY_A_WRITER = f"""
    select exists (
        select from pg_locks l join pg_stat_activity a using (pid)
        where locktype = 'advisory' and granted and pid <> pg_backend_pid() and datname = current_database()
          and case objsubid when 1 then classid = 0 and objid = $1 else classid = $1 end and {IS_WRITER})
"""


async def held_by_another(connection: AnyConnection, key: int) -> bool:
    # Within a transaction, the list of sessions would stay as it was first seen.
    await connection.execute("select pg_stat_clear_snapshot()")
    return bool(await connection.fetchval(_HELD_BY_A_WRITER, key))


async def try_lock(connection: AnyConnection, key: int) -> str | None:
    """Takes the lock until the session ends, unless another holds it. Returns the statement that frees it."""
    numbers = f"{key:d}"
    while not await connection.fetchval(f"select pg_try_advisory_lock({numbers})"):
        if await held_by_another(connection, key):
            return None
        numbers = f"{key:d}, {secrets.randbits(31)}"
    unlock = f"select pg_advisory_unlock({numbers})"
    # Look only after taking our own lock. Then of two that come at once, at least one sees the other.
    if await held_by_another(connection, key):
        await connection.execute(unlock)
        return None
    return unlock


@asynccontextmanager
async def holding(connection: AnyConnection, key: int) -> AsyncIterator[None]:
    """Waits for the lock, and holds it until the block ends."""
    while (unlock := await try_lock(connection, key)) is None:
        await asyncio.sleep(random.uniform(0, 2 * _POLL_S))
    try:
        yield
    except Exception:
        with suppress(*DATABASE_ERRORS):  # a lost session has lost its locks
            await connection.execute(unlock)
        raise
    await connection.execute(unlock)
