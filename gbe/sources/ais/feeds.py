"""Live AIS feeds: a TCP client that reconnects, or a UDP listener."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Callable, Coroutine, Hashable
from typing import Any
from zoneinfo import ZoneInfo

import structlog
from msgspec.structs import replace

from gbe.runtime import links
from gbe.runtime.clock import now_ms
from gbe.runtime.tasks import Tasks
from gbe.settings.ais import FeedSettings
from gbe.sources.ais.feed_state import FeedState
from gbe.sources.ais.local_time import nearest_to_now
from protocol.ais import messages, stamps
from protocol.ais.framing import Heard
from protocol.ais.json_objects import GPSD_WATCH
from protocol.ais.lines import LineCutter
from protocol.ais.reader import Reader

log = structlog.get_logger()

_TICK_S = 0.25
# How long a sentence that looks whole waits for its line's ending, and a broken one for its next datagram.
_ENDING_WAIT_S = 0.5
_DATAGRAM_WAIT_S = 5
_MAX_SENDERS = 1024


async def start_feed(
    tasks: Tasks,
    settings: FeedSettings,
    on_message: Callable[[Heard], None],
    on_link: Callable[[bool], None],
    *,
    aids_only: bool = False,
    on_trouble: Callable[[str | None], None] = lambda reason: None,
) -> None:
    """Runs the feed for as long as `tasks` lasts. Raises UserError now if its UDP port is not to be had.

    A feed starts down, and is up while sentences come: a connection alone proves nothing.
    `on_link` hears of each change. `on_trouble` hears why the feed is down or delivers nothing readable,
    whenever that changes, and None once it is well again.
    """
    feed = _Feed(settings, on_message, FeedState(settings, on_link, on_trouble), aids_only)
    name = f"feed {settings.name}"
    if settings.tcp:
        tasks.start(name, links.stay_connected_for_bytes(settings.tcp, settings.silence_timeout_s, feed))
        tasks.start(f"timer of {name}", feed.keep_time())
    elif settings.udp:
        transport = await links.listen_for_datagrams(name, settings.udp, feed.data_received)
        tasks.start(name, _closing_after(feed.keep_time, transport))
    # A task that is cancelled before its first step would never close the socket.
    await asyncio.sleep(0)


async def _closing_after(
    work: Callable[[], Coroutine[Any, Any, None]], transport: asyncio.DatagramTransport
) -> None:
    try:
        await work()
    finally:
        transport.close()


class _Sender:
    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.cutter = LineCutter()
        self.ends_its_lines = False
        self.line_began_s = self.spoke_s = time.monotonic()


class _Feed:
    def __init__(
        self, settings: FeedSettings, on_message: Callable[[Heard], None], state: FeedState, aids_only: bool
    ) -> None:
        self._settings = settings
        self._on_message = on_message
        self._state = state
        self._types = messages.AID_TYPES if aids_only else None
        self._local = nearest_to_now(ZoneInfo(settings.time_zone))
        self._senders: OrderedDict[Hashable, _Sender] = OrderedDict()
        # The connection, until gpsd has been asked for its reports. GBE never writes to any other kind of peer.
        self._unasked: asyncio.WriteTransport | None = None

    def connection_made(self, transport: asyncio.WriteTransport) -> None:
        self._unasked = transport

    def data_received(self, data: bytes, address: Hashable = None) -> None:
        self._state.bytes_came(len(data))
        sender = self._sender(address)
        sender.spoke_s = time.monotonic()
        began_a_line = not sender.cutter.rest
        lines = sender.cutter.cut(data.replace(b"\0", b""))
        sender.ends_its_lines |= bool(lines)
        if lines or began_a_line:
            sender.line_began_s = sender.spoke_s
        if self._settings.udp and not sender.ends_its_lines:
            lines = sender.cutter.take_finished()
        self._read(sender, lines)

    def connection_lost(self, reason: str) -> None:
        self._unasked = None
        while self._senders:
            _, sender = self._senders.popitem()
            self._read(sender, sender.cutter.take_finished())
        self._state.lost(reason)

    async def keep_time(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            now_s = time.monotonic()
            for sender in self._senders.values():
                if sender.cutter.rest and now_s - sender.line_began_s >= _ENDING_WAIT_S:
                    self._read(sender, sender.cutter.take_finished())
                    if self._settings.udp and now_s - sender.spoke_s >= _DATAGRAM_WAIT_S:
                        sender.cutter.rest = b""
            self._state.check()

    def _sender(self, address: Hashable) -> _Sender:
        if (sender := self._senders.get(address)) is None:
            sender = self._senders[address] = _Sender(Reader(self._types, self._local))
            if len(self._senders) > _MAX_SENDERS:
                self._senders.popitem(last=False)
        self._senders.move_to_end(address)
        return sender

    def _read(self, sender: _Sender, lines: list[bytes]) -> None:
        now = now_ms()
        for line in lines:
            for entry in sender.reader.read(line, now):
                self._state.entry_came(entry)
                if entry.heard:
                    stamp_ms = entry.stamp_ms if self._settings.trust_stamps else None
                    believable = stamp_ms is not None and stamps.is_possible(stamp_ms, now)
                    self._on_message(replace(entry.heard, stamp_ms=stamp_ms if believable else None))
                elif entry.kind == "gpsd greeting" and self._unasked:
                    self._unasked.write(GPSD_WATCH)
                    self._unasked = None
        if lost := +sender.reader.lost:
            log.debug("AIS lines skipped", feed=self._settings.name, reasons=dict(lost))
        sender.reader.lost.clear()
