"""A port for an aiohttp server, with the limits that keep slow clients from locking anyone out.

A full port never refuses a newcomer. It closes the connection that has kept it waiting longest, and spares those
that are being served or have shown a token as long as it can. Nothing is limited by address, since a proxy or a
mobile carrier puts many clients behind one.
"""

import asyncio
import errno
import resource
import socket
import ssl
import time
from collections import OrderedDict
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from itertools import chain
from typing import cast

from aiohttp import web

from gbe.runtime.network import binding
from gbe.settings.base import Address

# For a TLS handshake and a request's headers together.
HEADER_TIMEOUT_S = 20
# For each step of a request's body. A client that trickles less than a step is as good as silent.
BODY_STEP_TIMEOUT_S = 60
_BODY_STEP_BYTES = 1024
# Between requests. aiohttp keeps this one, as its `keepalive_timeout`.
IDLE_TIMEOUT_S = 120
_SWEEP_S = 0.5
_BACKLOG = 1024
_ACCEPTS_AT_ONCE = 32
_OTHER_FILES = 256


def _connections_allowed(wanted: int) -> int:
    """Raises the process's limit of open files if it can. The database's connections must always find room."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = 2 * wanted + _OTHER_FILES
    if soft == resource.RLIM_INFINITY or soft >= needed:
        return wanted
    soft = needed if hard == resource.RLIM_INFINITY else min(needed, hard)
    resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    return min(wanted, soft * 3 // 4)


class _Connection(asyncio.Protocol):
    """Stands between a socket and aiohttp's handler for it, and notes what the client has yet to send."""

    def __init__(self, port: "HttpPort", handler: web.RequestHandler) -> None:
        self.handler = handler
        self.request: web.BaseRequest | None = None
        # When the client's time for the headers or for a step of the body runs out. None between requests.
        self.due_s: float | None = time.monotonic() + HEADER_TIMEOUT_S
        self.body_bytes = 0
        self._port = port
        self._transport: asyncio.Transport | None = None
        self._opening: asyncio.Task[object] | None = None
        self._aborted = False

    @property
    def is_being_served(self) -> bool:
        return self.request is not None and self.request.content.is_eof()

    def shake_hands(self, client: socket.socket, tls: ssl.SSLContext | None) -> None:
        def forget_unless_open(opening: asyncio.Task[object]) -> None:
            self._opening = None
            if opening.cancelled() or opening.exception():
                self._port.forget(self)

        loop = asyncio.get_running_loop()
        self._opening = loop.create_task(loop.connect_accepted_socket(lambda: self, client, ssl=tls))
        self._opening.add_done_callback(forget_unless_open)

    def abort(self) -> None:
        self._port.forget(self)
        self._aborted = True
        if self._transport is not None:
            self._transport.abort()
        elif self._opening is not None:
            # On the next turn, when the task has begun and so will close its socket.
            asyncio.get_running_loop().call_soon(self._opening.cancel)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self.handler.connection_made(transport)
        if self._aborted:
            self._transport.abort()

    def data_received(self, data: bytes) -> None:
        if self.request is not None:
            self.body_bytes += len(data)
            if self.body_bytes >= _BODY_STEP_BYTES:
                self._port.note_progress(self)
        elif self.due_s is None:
            self.due_s = time.monotonic() + HEADER_TIMEOUT_S
        self.handler.data_received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._port.forget(self)
        if self._transport is not None:
            self.handler.connection_lost(exc)

    def pause_writing(self) -> None:
        self.handler.pause_writing()

    def resume_writing(self) -> None:
        self.handler.resume_writing()


class HttpPort:
    def __init__(self, server: web.Server, max_connections: int, tls: ssl.SSLContext | None = None) -> None:
        self._server = server
        self._capacity = _connections_allowed(max_connections)
        self._tls = tls
        # Both in the order of their last progress.
        self._strangers: OrderedDict[web.RequestHandler, _Connection] = OrderedDict()
        self._trusted: OrderedDict[web.RequestHandler, _Connection] = OrderedDict()
        self._listening = ExitStack()
        self._next_sweep: asyncio.TimerHandle | None = None
        self._answer, server.request_handler = server.request_handler, self._serve

    async def open(self, setting: str, address: Address) -> Address:
        """Returns the address that was bound. `setting` is named if that fails."""
        loop, bound = asyncio.get_running_loop(), list[Address]()
        with binding(setting, address), ExitStack() as stack:
            found = await loop.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)
            for family, _, _, _, place in dict.fromkeys(found):
                try:
                    port = stack.enter_context(socket.create_server(place, family=family, backlog=_BACKLOG))
                except OSError as error:
                    # "localhost" also names ::1 where IPv6 is switched off.
                    if error.errno in (errno.EAFNOSUPPORT, errno.EADDRNOTAVAIL) and len(found) > 1:
                        continue
                    raise
                port.setblocking(False)
                bound.append(Address(*port.getsockname()[:2]))
                if self._tls is None:
                    stack.callback((await loop.create_server(self._admit, sock=port, backlog=_BACKLOG)).close)
                else:
                    # The event loop's own TLS server would hide a connection until its handshake is done.
                    loop.add_reader(port.fileno(), self._accept_for_tls, port)
                    stack.callback(loop.remove_reader, port.fileno())
            if not bound:
                raise OSError(errno.EADDRNOTAVAIL, "")
            self._listening = stack.pop_all()
        self._sweep()
        return bound[0]

    def close(self) -> None:
        """Takes no more requests. The server's own shutdown then lets those under way finish."""
        self._listening.close()
        if self._next_sweep is not None:
            self._next_sweep.cancel()
        for connection in self._connections():
            if connection.request is None and connection.due_s is not None:
                connection.abort()

    def trust(self, request: web.BaseRequest) -> None:
        """Its connection has shown a token, so it gives way only when no stranger's is left."""
        if connection := self._strangers.pop(request.protocol, None):
            self._trusted[request.protocol] = connection

    def note_progress(self, connection: _Connection) -> None:
        connection.body_bytes, connection.due_s = 0, time.monotonic() + BODY_STEP_TIMEOUT_S
        if connection.handler in self._trusted:
            self._trusted.move_to_end(connection.handler)
        elif connection.handler in self._strangers:
            self._strangers.move_to_end(connection.handler)

    def forget(self, connection: _Connection) -> None:
        self._strangers.pop(connection.handler, None)
        self._trusted.pop(connection.handler, None)

    def _connections(self) -> list[_Connection]:
        return [*self._strangers.values(), *self._trusted.values()]

    def _admit(self) -> _Connection:
        if len(self._strangers) + len(self._trusted) >= self._capacity:
            self._make_room()
        connection = _Connection(self, self._server())
        self._strangers[connection.handler] = connection
        return connection

    def _accept_for_tls(self, port: socket.socket) -> None:
        for _ in range(_ACCEPTS_AT_ONCE):
            try:
                client, _ = port.accept()
            except OSError as error:
                if error.errno in (errno.EMFILE, errno.ENFILE):
                    self._make_room()
                return
            client.setblocking(False)
            self._admit().shake_hands(client, self._tls)

    def _make_room(self) -> None:
        waited_for = (c for c in self._strangers.values() if not c.is_being_served)
        if connection := next(chain(waited_for, self._strangers.values(), self._trusted.values()), None):
            connection.abort()

    def _sweep(self) -> None:
        now_s = time.monotonic()
        for connection in self._connections():
            if connection.due_s is not None and connection.due_s < now_s and not connection.is_being_served:
                connection.abort()
        self._next_sweep = asyncio.get_running_loop().call_later(_SWEEP_S, self._sweep)

    async def _serve(self, request: web.BaseRequest) -> web.StreamResponse:
        if connection := self._trusted.get(request.protocol) or self._strangers.get(request.protocol):
            connection.request = request
            self.note_progress(connection)
        try:
            return await self._answer(request)
        finally:
            if connection:
                self.note_progress(connection)
                connection.request = connection.due_s = None


def runner_for(app: web.Application, shutdown_timeout_s: float) -> web.AppRunner:
    return web.AppRunner(
        app, access_log=None, shutdown_timeout=shutdown_timeout_s, keepalive_timeout=IDLE_TIMEOUT_S
    )


@asynccontextmanager
async def serving_http(
    runner: web.AppRunner,
    setting: str,
    address: Address,
    max_connections: int,
    tls: ssl.SSLContext | None = None,
) -> AsyncIterator[Address]:
    """Serves the runner's application until the block ends, and gives the address that was bound."""
    await runner.setup()
    assert runner.server is not None
    port = HttpPort(runner.server, max_connections, tls)
    try:
        yield await port.open(setting, address)
    finally:
        port.close()
        await runner.cleanup()
