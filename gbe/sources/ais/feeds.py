"""Live AIS feeds: a TCP client that reconnects, or a UDP listener."""

import asyncio
import time
from collections.abc import Callable, Hashable

import structlog
from msgspec.structs import replace

from gbe.runtime import links
from gbe.runtime.tasks import Tasks
from gbe.settings.ais import FeedSettings
from protocol.ais import framing, messages, stamps
from protocol.ais.framing import Heard, Receiver
from protocol.nmea import ProtocolError

log = structlog.get_logger()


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

    A feed starts down, and is up while NMEA lines come: a connection alone proves nothing.
    `on_link` hears of each change. `on_trouble` hears why the feed is down or delivers nothing readable,
    whenever that changes, and None once it is well again.
    """
    feed = _Feed(settings, on_message, on_link, on_trouble, aids_only)
    name = f"feed {settings.name}"
    if settings.tcp:
        tasks.start(name, links.stay_connected(settings.tcp, settings.silence_timeout_s, feed))
    elif settings.udp:
        transport = await links.listen_udp(name, settings.udp, feed.line_received)
        tasks.start(name, feed.watch_for_silence(transport))
        # A task that is cancelled before its first step would never close the socket.
        await asyncio.sleep(0)


class _Feed:
    def __init__(
        self,
        settings: FeedSettings,
        on_message: Callable[[Heard], None],
        on_link: Callable[[bool], None],
        on_trouble: Callable[[str | None], None],
        aids_only: bool,
    ) -> None:
        self._on_trouble = on_trouble
        self._trouble: str | None = None
        self._unreadable_since_s: float | None = None
        self._settings = settings
        self._on_message = on_message
        self._on_link = on_link
        self._types = messages.AID_TYPES if aids_only else None
        self._receiver = Receiver(self._types)
        self._up: bool | None = None
        self._heard_at_s = time.monotonic()

    def connection_made(self, transport: asyncio.WriteTransport) -> None:
        self._receiver = Receiver(self._types)

    def line_received(self, line: bytes, sender: Hashable = None) -> None:
        if self._unreadable_since_s is None:
            self._unreadable_since_s = time.monotonic()
        elif time.monotonic() - self._unreadable_since_s >= self._settings.silence_timeout_s:
            self._report("it delivers data, but no readable AIS message")
        if b"*" not in line:
            return
        self._heard_at_s = time.monotonic()
        if not self._up:
            self._up = True
            log.info("AIS feed is up", feed=self._settings.name)
            self._on_link(True)
        try:
            if not (fragment := framing.parse(line)):
                return
            self._unreadable_since_s = None
            self._report(None)
            whole = self._receiver.join(fragment, sender)
            heard = framing.decode(whole) if whole else None
        except ProtocolError as error:
            log.debug("AIS line skipped", feed=self._settings.name, reason=error.reason)
            return
        if whole and heard:
            if self._settings.trust_stamps:
                first = whole[0].before + whole[0].sentence + whole[0].after
                heard = replace(heard, stamp_ms=stamps.line_time_ms(line) or stamps.line_time_ms(first))
            self._on_message(heard)

    def _report(self, trouble: str | None) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            self._on_trouble(trouble)

    def connection_lost(self, reason: str) -> None:
        self._unreadable_since_s = None
        self._report(reason)
        was_up, self._up = self._up, False
        if was_up is not False:
            log.warning("AIS feed is down", feed=self._settings.name, reason=reason)
        if was_up:
            self._on_link(False)

    async def watch_for_silence(self, transport: asyncio.DatagramTransport) -> None:
        timeout_s = self._settings.silence_timeout_s
        try:
            while True:
                left_s = self._heard_at_s + timeout_s - time.monotonic()
                if left_s <= 0:
                    self.connection_lost("it has gone silent")
                await asyncio.sleep(left_s if left_s > 0 else timeout_s)
        finally:
            transport.close()
