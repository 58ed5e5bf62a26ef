"""Lines of NMEA over TCP and UDP, as feeds and base stations carry them."""

import asyncio
import socket
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NoReturn, Protocol

from gbe.runtime.network import binding
from gbe.settings.base import Address
from protocol.ais.framing import MAX_LINE_BYTES
from protocol.nmea import LineBuffer, ProtocolError

_CONNECT_TIMEOUT_S = 10
_FIRST_RETRY_S = 0.2
_LONGEST_RETRY_S = 10
# Where the system has them: give up on a vanished peer in 25 s, and on unsent bytes in 10 s.
_TCP_OPTIONS = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 10_000}


class Peer(Protocol):
    def connection_made(self, transport: asyncio.WriteTransport) -> None: ...
    def line_received(self, line: bytes) -> None: ...
    def connection_lost(self, reason: str) -> None: ...


class BytesPeer(Protocol):
    """A peer that takes raw bytes, and cuts them into lines by itself."""

    def connection_made(self, transport: asyncio.WriteTransport) -> None: ...
    def data_received(self, data: bytes) -> None: ...
    def connection_lost(self, reason: str) -> None: ...


class _InLines:
    def __init__(self, peer: Peer) -> None:
        self._peer = peer
        self._buffer = LineBuffer(MAX_LINE_BYTES)

    def connection_made(self, transport: asyncio.WriteTransport) -> None:
        self._peer.connection_made(transport)

    def data_received(self, data: bytes) -> None:
        for line in whole_lines(self._buffer, data):
            self._peer.line_received(line)

    def connection_lost(self, reason: str) -> None:
        self._buffer = LineBuffer(MAX_LINE_BYTES)
        self._peer.connection_lost(reason)


def whole_lines(buffer: LineBuffer, data: bytes) -> Iterator[bytes]:
    """The lines that `data` completes, leaving out any that are too long. CR alone ends a line too."""
    buffer.feed(data.replace(b"\r", b"\n"))
    while True:
        with suppress(ProtocolError):
            if (line := buffer.next_line()) is None:
                return
            yield line


def watch_for_dead_peer(writer: asyncio.StreamWriter) -> None:
    connection = writer.get_extra_info("socket")
    with suppress(OSError):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _TCP_OPTIONS.items():
            if hasattr(socket, name):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


async def stay_connected(address: Address, silence_timeout_s: float | None, peer: Peer) -> NoReturn:
    await stay_connected_for_bytes(address, silence_timeout_s, _InLines(peer))


async def stay_connected_for_bytes(
    address: Address, silence_timeout_s: float | None, peer: BytesPeer
) -> NoReturn:
    retry_s = _FIRST_RETRY_S
    while True:
        writer = None
        try:
            async with asyncio.timeout(_CONNECT_TIMEOUT_S):
                reader, writer = await asyncio.open_connection(address.host, address.port)
            watch_for_dead_peer(writer)
            peer.connection_made(writer.transport)
            while True:
                async with asyncio.timeout(silence_timeout_s):
                    data = await reader.read(65_536)
                if not data:
                    break
                retry_s = _FIRST_RETRY_S
                peer.data_received(data)
                # Let other tasks run: a read from a full buffer never does so by itself.
                await asyncio.sleep(0)
            reason = "it closed the connection"
        except TimeoutError:
            reason = "it has gone silent" if writer else "it does not answer"
        except (OSError, UnicodeError) as error:
            reason = str(error)
        finally:
            if writer:
                writer.transport.abort()
        peer.connection_lost(reason)
        await asyncio.sleep(retry_s)
        retry_s = min(2 * retry_s, _LONGEST_RETRY_S)


class Datagrams(asyncio.DatagramProtocol):
    def __init__(self, on_line: Callable[[bytes, Any], None]) -> None:
        self.on_line = on_line

    def datagram_received(self, data: bytes, addr: Any) -> None:
        # A datagram holds whole lines, and the last may lack its ending.
        for line in data.splitlines():
            if 0 < len(line) <= MAX_LINE_BYTES:
                self.on_line(line, addr)


class _WholeDatagrams(asyncio.DatagramProtocol):
    def __init__(self, on_datagram: Callable[[bytes, Any], None]) -> None:
        self._on_datagram = on_datagram

    def datagram_received(self, data: bytes, addr: Any) -> None:
        self._on_datagram(data, addr)


async def listen_udp(
    setting: str, address: Address, on_line: Callable[[bytes, Any], None]
) -> asyncio.DatagramTransport:
    """Calls back with each line and its sender's address."""
    return await listen_for_datagrams(setting, address, Datagrams(on_line).datagram_received)


async def listen_for_datagrams(
    setting: str, address: Address, on_datagram: Callable[[bytes, Any], None]
) -> asyncio.DatagramTransport:
    with binding(setting, address):
        try:
            transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
                lambda: _WholeDatagrams(on_datagram), local_addr=(address.host, address.port)
            )
        except OSError as error:
            # uvloop wraps the error that says why.
            raise (error.__cause__ if isinstance(error.__cause__, OSError) else error) from None
    return transport
