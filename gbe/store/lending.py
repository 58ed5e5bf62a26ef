"""Lending a connection to one of PostgreSQL's programs, over a private socket.

The bundled programs have no TLS, and others know only the options of their own release. This way each gets the
host, the login and the protection that GBE itself got, and never sees the password.
"""

import asyncio
import struct
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from gbe.store.connection import Connection, transport_of

# The settings that a server announces at login, and that libpq and its programs rely on.
_ANNOUNCED = (
    *("server_version", "server_encoding", "client_encoding", "standard_conforming_strings"),
    *("integer_datetimes", "is_superuser", "session_authorization"),
)
_CHUNK_BYTES = 256 * 1024


@asynccontextmanager
async def lent(connection: Connection) -> AsyncIterator[str]:
    """Yields what to give one program as its --dbname. The connection is of no use afterwards."""
    welcome = _welcome(connection)
    server = _Diverted(transport_of(connection))
    borrower: asyncio.Future[tuple[asyncio.StreamReader, asyncio.StreamWriter]] = asyncio.Future()

    def admit_one(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if borrower.done():
            writer.close()
        else:
            borrower.set_result((reader, writer))

    async def relay() -> None:
        reader, writer = await borrower
        try:
            [length] = struct.unpack("!i", await reader.readexactly(4))
            await reader.readexactly(length - 4)
            writer.write(welcome)
            await asyncio.gather(_copy(reader, server.writer), _copy(server.reader, writer))
        finally:
            writer.close()

    # Whoever reaches the socket is logged in. It is kept in /tmp because its path must be short.
    with tempfile.TemporaryDirectory(prefix="gbe-", dir="/tmp") as private:
        listener = await asyncio.start_unix_server(admit_one, f"{private}/.s.PGSQL.5432")
        relaying = asyncio.create_task(relay())
        try:
            yield f"host={private} port=5432 user=gbe dbname=gbe"
        finally:
            listener.close()
            relaying.cancel()
            await asyncio.gather(relaying, return_exceptions=True)
            connection.terminate()


def _welcome(connection: Connection) -> bytes:
    """A server's messages from "authentication is done" to "ready for a query"."""
    settings = connection.get_settings()
    messages = [
        (b"R", struct.pack("!i", 0)),
        *((b"S", f"{name}\0{getattr(settings, name)}\0".encode()) for name in _ANNOUNCED),
        (b"K", struct.pack("!ii", connection.get_server_pid(), 0)),
        (b"Z", b"I"),
    ]
    return b"".join(kind + struct.pack("!i", len(body) + 4) + body for kind, body in messages)


class _Diverted(asyncio.StreamReaderProtocol):
    """Takes a connection's transport over from asyncpg, and still tells asyncpg when it closes."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self.reader = asyncio.StreamReader(_CHUNK_BYTES)
        super().__init__(self.reader)
        self._lender = transport.get_protocol()
        transport.set_protocol(self)
        self.connection_made(transport)
        self.writer = asyncio.StreamWriter(transport, self, self.reader, asyncio.get_running_loop())

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._lender.connection_lost(exc)

    def eof_received(self) -> bool:
        super().eof_received()
        return False


async def _copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """Copies bytes until either side ends. A broken link is closed, so that the program reports the error."""
    with suppress(OSError):
        while (data := await reader.read(_CHUNK_BYTES)) and not writer.is_closing():
            writer.write(data)
            await writer.drain()
    writer.close()
