"""Changing tables and views while readers are using them.

Such a change needs an exclusive lock, which any login can block for good by leaving a transaction open.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

import asyncpg
import structlog

from gbe.errors import UserError
from gbe.store.connection import DATABASE_ERRORS, Connection
from gbe.store.locks import IS_WRITER

log = structlog.get_logger()

PATIENCE_S = 3.0
_POLL_S = 0.25
_READERS_IN_THE_WAY = f"""
    select pid, usename, $1 = any (pg_blocking_pids(pid)) as deadlocked from pg_stat_activity
    where pid = any (pg_blocking_pids($1)) and usename is not null and not {IS_WRITER}
"""


@asynccontextmanager
async def evict_blocking_readers(
    pid: int, connect: Callable[[], Awaitable[Connection]]
) -> AsyncIterator[None]:
    """Ends the sessions of readers that keep session `pid` waiting or, lacking the right, gives up and names one."""
    refusals: list[str] = []
    watching = asyncio.create_task(_watch(pid, connect, refusals))
    try:
        yield
    except (UserError, asyncpg.QueryCanceledError):
        if refusals:
            raise UserError(refusals[0]) from None
        raise
    finally:
        watching.cancel()
        with suppress(asyncio.CancelledError):
            await watching


async def _watch(pid: int, connect: Callable[[], Awaitable[Connection]], refusals: list[str]) -> None:
    while True:
        # Wait first, because most changes are over by then and need no second connection.
        await asyncio.sleep(PATIENCE_S / 3)
        with suppress(*DATABASE_ERRORS):
            connection = await connect()
            try:
                refusals.append(await _end_readers(connection, pid))
                await connection.execute("select pg_cancel_backend($1)", pid)
            finally:
                connection.terminate()


async def _end_readers(connection: Connection, pid: int) -> str:
    """Keeps ending the readers that block `pid`. Returns only if one cannot be ended, with the message to show."""
    since: dict[int, float] = {}
    while True:
        readers, now = await connection.fetch(_READERS_IN_THE_WAY, pid), time.monotonic()
        since = {reader: since.get(reader, now) for reader, _, _ in readers}
        for reader, login, deadlocked in readers:
            if now - since[reader] < PATIENCE_S and not deadlocked:
                continue
            try:
                await connection.execute("select pg_terminate_backend($1)", reader)
            except asyncpg.InsufficientPrivilegeError:
                return (
                    f"an open transaction of {login} (process {reader}) is in the way, and the database is "
                    "unchanged. End it, or let GBE do so: grant pg_signal_backend to the database's owner."
                )
            log.warning("ended a session that held up a change of the schema", login=login, process=reader)
        await asyncio.sleep(_POLL_S)
