"""The console's connections. They are few and have a time limit, so no number of pages can crowd the daemon out."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, Self, cast

import asyncpg

from gbe.store.connection import AnyConnection, Connection, MillisecondConnection
from gbe.store.database import Database
from gbe.store.milliseconds import use_milliseconds

_CONNECT_TIMEOUT_S = 5
_STATEMENT_TIMEOUT_S = 120
_WAIT_S = 30


class Pool:
    """It connects when asked, so the console outlasts a restart or a failover of the database."""

    def __init__(self, database: Database, size: int, *, in_milliseconds: bool = False) -> None:
        self._database = database
        self._in_milliseconds = in_milliseconds
        self._pool = asyncpg.create_pool(min_size=0, max_size=size, connect=self._connect)

    async def _connect(self, *_arguments: Any, **_options: Any) -> AnyConnection:
        server_settings = self._database.connection_options()["server_settings"] | {
            "application_name": "gbe console",
            "statement_timeout": f"{_STATEMENT_TIMEOUT_S}s",
        }
        connection = await self._database.connect_to_first_that_answers(
            _CONNECT_TIMEOUT_S, server_settings=server_settings, command_timeout=_STATEMENT_TIMEOUT_S + 5
        )
        return await use_milliseconds(connection) if self._in_milliseconds else connection

    @asynccontextmanager
    async def connection(self) -> AsyncIterator[Connection]:
        async with self._pool.acquire(timeout=_WAIT_S) as connection:
            yield cast(Connection, connection)

    @asynccontextmanager
    async def millisecond_connection(self) -> AsyncIterator[MillisecondConnection]:
        """The same, from a pool that was made `in_milliseconds`."""
        assert self._in_milliseconds
        async with self.connection() as connection:
            yield cast(MillisecondConnection, connection)

    async def __aenter__(self) -> Self:
        await self._pool
        return self

    async def __aexit__(self, *_error: object) -> None:
        self._pool.terminate()
