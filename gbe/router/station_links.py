"""The sockets to base stations."""

import asyncio
from collections.abc import Callable
from contextlib import AsyncExitStack

import structlog

from gbe.errors import UserError
from gbe.router.listeners import write_now
from gbe.runtime import links
from gbe.settings.ais import StationSettings
from gbe.settings.base import Address

log = structlog.get_logger()


class TcpLink:
    def __init__(self, name: str, on_line: Callable[[bytes], None]) -> None:
        self._on_line = on_line
        self.tried = asyncio.Event()
        self._name = name
        self._transport: asyncio.WriteTransport | None = None

    @property
    def connected(self) -> bool:
        return self._transport is not None and not self._transport.is_closing()

    def write(self, data: bytes) -> bool:
        return self._transport is not None and write_now(self._transport, data)

    def connection_made(self, transport: asyncio.WriteTransport) -> None:
        log.info("base station connected", station=self._name)
        self._transport = transport
        self.tried.set()

    def line_received(self, line: bytes) -> None:
        self._on_line(line)

    def connection_lost(self, reason: str) -> None:
        if self._transport or not self.tried.is_set():
            log.warning("base station is down", station=self._name, reason=reason)
        self._transport = None
        self.tried.set()


class UdpLink(links.Datagrams):
    """A station on UDP. It may answer from the address that is written to, or to `udp_replies` if that is set."""

    connected = True
    _transport: asyncio.DatagramTransport

    def __init__(self, on_line: Callable[[bytes], None]) -> None:
        super().__init__(lambda line, _sender: on_line(line))
        self._refused = False

    async def open(self, settings: StationSettings, address: Address, stack: AsyncExitStack) -> None:
        try:
            self._transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
                lambda: self, remote_addr=(address.host, address.port)
            )
        except (OSError, UnicodeError) as error:
            raise UserError(f"station {settings.name}: cannot send to {address}: {error}") from None
        stack.callback(self._transport.close)
        if settings.udp_replies:
            replies = await links.listen_udp(f"station {settings.name}", settings.udp_replies, self.on_line)
            stack.callback(replies.close)

    def write(self, data: bytes) -> bool:
        self._refused = False
        for sentence in data.splitlines(keepends=True):
            self._transport.sendto(sentence)
        return not self._refused

    def error_received(self, exc: Exception) -> None:
        self._refused = True
