"""Finding the database and connecting to it."""

import asyncio
import getpass
import os
import socket
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import asyncpg
import platformdirs
import structlog

from gbe.errors import UserError
from gbe.runtime.logs import without_passwords
from gbe.store.address import ServerAddress
from gbe.store.blocking_readers import evict_blocking_readers
from gbe.store.connection import DATABASE_ERRORS, Connection, explain, transport_of
from gbe.store.embedded import EmbeddedServer
from gbe.store.migrate import bring_up_to_date

log = structlog.get_logger()

_SERVICE_UNIT = Path("/etc/systemd/system/gbe.service")
_CONNECT_TIMEOUT_S = 10
_NO_LIMIT_S = 86_400
_IS_ANOTHER_ZONE = "select gbe_store.unambiguous_zone($1) <> gbe.time_zone()"


@dataclass(frozen=True)
class Database:
    url: str
    embedded: EmbeddedServer | None = None

    @cached_property
    def _address(self) -> ServerAddress:
        # libpq's variables are meant for other servers, so they do not apply to the embedded one.
        return ServerAddress.read(self.url, {} if self.embedded else os.environ)

    @property
    def _connect_timeout_s(self) -> float:
        given_s = self._address.connect_timeout_s
        return _CONNECT_TIMEOUT_S if given_s is None else given_s or _NO_LIMIT_S

    def connection_options(self) -> dict[str, Any]:
        """Arguments for `asyncpg.connect` and `asyncpg.create_pool`."""
        options: dict[str, Any] = {
            "dsn": self._address.dsn,
            "timeout": self._connect_timeout_s,
            # Compiling a plan takes longer than any of these queries.
            "server_settings": {"application_name": "gbe", "gbe.actor": _login_name(), "jit": "off"},
        }
        if (
            "," in self._address.options.get("host", "")
            and "target_session_attrs" not in self._address.options
        ):
            options["target_session_attrs"] = "primary"
        if trust := self._address.system_trust():
            options["ssl"] = trust
        return options

    async def connect(self, **overrides: Any) -> Connection:
        connection: Connection = await asyncpg.connect(**self.connection_options() | overrides)
        link = transport_of(connection).get_extra_info("socket")
        if link is not None and link.family != socket.AF_UNIX:
            for option in self._address.socket_options:
                link.setsockopt(*option)
        return connection

    async def connect_to_first_that_answers(self, timeout_s: float, **overrides: Any) -> Connection:
        """Tries all of the URL's hosts at once. asyncpg tries them in turn, so one that hangs would hide the rest."""
        timeout_s = min(timeout_s, self._address.connect_timeout_s or timeout_s)
        attempts = [
            asyncio.create_task(self.connect(dsn=url, timeout=timeout_s, **overrides))
            for url in self._address.dsn_of_each_host()
        ]
        winner = None
        try:
            for place, attempt in enumerate(asyncio.as_completed(attempts), 1):
                try:
                    return (winner := await attempt)
                except DATABASE_ERRORS:
                    if place == len(attempts):
                        raise
            raise AssertionError("a URL has at least one host")
        finally:
            for task in attempts:
                if (
                    not task.cancel()
                    and not task.cancelled()
                    and not task.exception()
                    and task.result() is not winner
                ):
                    task.result().terminate()

    @asynccontextmanager
    async def connection(self) -> AsyncIterator[Connection]:
        try:
            connection = await self.connect_to_first_that_answers(self._connect_timeout_s)
        except (*DATABASE_ERRORS, ValueError) as error:
            cause = without_passwords(str(error)) or "no answer"
            raise Unreachable(f"cannot connect to {without_passwords(self.url)}: {cause}") from None
        try:
            yield connection
        except BaseException:
            connection.terminate()
            raise
        await connection.close()

    def evicting_readers(self, connection: Connection) -> AbstractAsyncContextManager[None]:
        """A block in which readers that keep this connection from changing the schema are disconnected."""
        return evict_blocking_readers(
            connection.get_server_pid(), lambda: self.connect_to_first_that_answers(self._connect_timeout_s)
        )

    async def prepare(self, time_zone: str | None = None) -> None:
        """Sets up a new database or upgrades an old one, and checks the zone against the stored one."""
        async with self.connection() as connection:
            async with self.evicting_readers(connection):
                await bring_up_to_date(connection)
            # Readers may not set the zone, so they must not try when it is the same under another name.
            if time_zone is not None and await connection.fetchval(_IS_ANOTHER_ZONE, time_zone):
                await connection.execute("select gbe.set_time_zone($1)", time_zone)


class Unreachable(UserError):
    """No connection could be made."""


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"uid {os.getuid()}"


def data_directory() -> Path:
    return Path(os.environ.get("GBE_DATA_DIR") or platformdirs.user_data_dir("gbe"))


def _warn_if_the_service_is_missed() -> None:
    """On a machine with the service, a command that names no database was most likely meant for the service's."""
    if not os.environ.get("GBE_DATA_DIR") and os.path.exists(_SERVICE_UNIT):
        log.warning(
            f"this command does not reach the gbe service's database, but your own in {data_directory()}. "
            "For the service's, install config/gbe.sh as /usr/local/bin/gbe, and run that as root. "
            "To go on with your own and not be warned, name it in GBE_DATA_DIR"
        )


@asynccontextmanager
async def embedded_database(directory: Path) -> AsyncIterator[Database]:
    server = EmbeddedServer(directory)
    try:
        await asyncio.to_thread(server.acquire)
        yield Database(server.url(), server)
    finally:
        server.release()


@asynccontextmanager
async def find_database() -> AsyncIterator[Database]:
    """The database that the environment names, not set up or upgraded. SQL errors come out as UserError."""
    try:
        if url := os.environ.get("GBE_DATABASE_URL"):
            yield Database(url)
        else:
            _warn_if_the_service_is_missed()
            async with embedded_database(data_directory()) as database:
                yield database
    except (asyncpg.PostgresError, asyncpg.InterfaceError) as error:
        raise UserError(explain(error)) from None


@asynccontextmanager
async def open_database(time_zone: str | None = None) -> AsyncIterator[Database]:
    async with find_database() as database:
        await database.prepare(time_zone)
        yield database
