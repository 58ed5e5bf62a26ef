"""The router's TCP servers, and the output that chart plotters connect to."""

import asyncio
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from gbe.runtime.links import watch_for_dead_peer
from gbe.runtime.network import binding
from gbe.settings.base import Address

Handler = Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[None]]

_MAX_CLIENTS = 256
_HANDSHAKE_TIMEOUT_S = 10
_MAX_BACKLOG_BYTES = 65_536


@asynccontextmanager
async def serving(
    setting: str,
    address: Address,
    handler: Handler,
    tls: ssl.SSLContext | None = None,
    may_give_way: Callable[[asyncio.StreamWriter], bool] = lambda _client: False,
) -> AsyncIterator[Address]:
    """Runs a TCP server and gives the address that it bound. Leaving the block ends every connection.

    When the port is full, a newcomer takes the place of the oldest client that may give way, or else is refused.
    """
    clients: dict[asyncio.StreamWriter, asyncio.Task[None]] = {}

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            with suppress(OSError):
                await handler(reader, writer)
        finally:
            clients.pop(writer, None)
            writer.close()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(clients) >= _MAX_CLIENTS and (idler := next(filter(may_give_way, clients), None)):
            clients.pop(idler).cancel()
            idler.transport.abort()
        if len(clients) >= _MAX_CLIENTS:
            writer.close()
        else:
            watch_for_dead_peer(writer)
            clients[writer] = asyncio.create_task(serve(reader, writer))

    with binding(setting, address):
        server = await asyncio.start_server(
            accept,
            address.host,
            address.port,
            ssl=tls,
            ssl_handshake_timeout=_HANDSHAKE_TIMEOUT_S if tls else None,
        )
    try:
        yield Address(address.host, server.sockets[0].getsockname()[1])
    finally:
        server.close()
        for writer, task in clients.items():
            writer.close()
            task.cancel()
        await asyncio.gather(*clients.values(), return_exceptions=True)


def write_now(transport: asyncio.WriteTransport, data: bytes) -> bool:
    """Writes without waiting, and returns whether that worked. A peer that has stopped reading is cut off."""
    if not transport.is_closing():
        transport.write(data)
        if transport.get_write_buffer_size() > _MAX_BACKLOG_BYTES:
            transport.abort()
    return not transport.is_closing()


class Plotters:
    """Everyone connected to one listening output. They get what is written from then on."""

    def __init__(self) -> None:
        self._clients: set[asyncio.WriteTransport] = set()

    @property
    def connected(self) -> bool:
        return bool(self._clients)

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._clients.add(writer.transport)
        try:
            while await reader.read(65_536):
                await asyncio.sleep(0)
        finally:
            self._clients.remove(writer.transport)

    def write(self, data: bytes) -> bool:
        """Writes to every plotter, and returns whether any of them took the data."""
        return sum(write_now(client, data) for client in self._clients) > 0
