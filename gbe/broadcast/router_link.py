"""The daemon's connection to the AIS Router. It reconnects by itself."""

import asyncio
import socket
import struct
import time
from collections.abc import Callable
from contextlib import suppress

import structlog

from gbe.health.vitals import ROUTER, Vitals
from gbe.runtime.network import client_tls
from gbe.settings.base import Address
from gbe.settings.daemon import RouterLinkSettings
from protocol import snme
from protocol.nmea import LineBuffer, ProtocolError
from protocol.signing import SignedLines

log = structlog.get_logger()

Answer = snme.Ack | snme.Nack | snme.M12 | snme.M14

_CONNECT_TIMEOUT_S = 5
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 3
_SILENT_PINGS = 3
_BAD_LINES_IN_A_ROW = 100
_MOST_ROUTERS_LINKS = 1000
# With more than this waiting to be sent, a new sentence would be out of date when the router read it.
_UNSENT_BYTES_LIMIT = 64 * 1024
_NO_KEY = "the router asks for its key, and router.key is not set"


class RouterLink:
    def __init__(
        self,
        address: Address,
        settings: RouterLinkSettings,
        vitals: Vitals,
        on_answer: Callable[[Answer], None],
    ) -> None:
        self._address = address
        self._ping_interval_s = settings.ping_interval_s
        self._tls = client_tls("router", settings.tls_ca) if settings.tls or settings.tls_ca else None
        self._key = settings.key
        self._signed: SignedLines | None = None
        # Whether the router has asked for a key. From then on, the link is up only once the router has answered.
        self._asked_for_key = False
        self._vitals = vitals
        self._on_answer = on_answer
        self._writer: asyncio.StreamWriter | None = None
        self._routers_links: set[str] = set()
        self.tried = asyncio.Event()

    def send(self, sentence: snme.Sentence) -> bool:
        """Whether the sentence was written. It is never queued for later, because it would go out of date."""
        writer = self._writer
        if (
            writer is None
            or writer.is_closing()
            or writer.transport.get_write_buffer_size() > _UNSENT_BYTES_LIMIT
        ):
            return False
        writer.write(snme.encode(sentence, self._signed))
        return True

    async def run(self) -> None:
        retry_s, last_fault = _FIRST_RETRY_S, ""
        while True:
            began = time.monotonic()
            try:
                await self._connect_and_listen()
            except (OSError, ProtocolError) as error:
                fault = str(error) or "no answer"
                if fault != last_fault or self._vitals.links.get(ROUTER):
                    log.warning("the router link is down", address=str(self._address), cause=fault)
                last_fault = fault
            self._note_links(up=False)
            self.tried.set()
            lasted = time.monotonic() - began > _CONNECT_TIMEOUT_S * 2
            retry_s = _FIRST_RETRY_S if lasted else min(retry_s * 2, _LONGEST_RETRY_S)
            await asyncio.sleep(retry_s)

    async def _connect_and_listen(self) -> None:
        async with asyncio.timeout(_CONNECT_TIMEOUT_S):
            reader, writer = await asyncio.open_connection(
                self._address.host, self._address.port, ssl=self._tls
            )
        pinging = asyncio.create_task(self._ping())
        try:
            if self._key is not None or self._asked_for_key:
                async with asyncio.timeout(_CONNECT_TIMEOUT_S):
                    self._signed = await self._prove(reader, writer)
            self._writer = writer
            self._note_links(up=True)
            self.tried.set()
            log.info("the router link is up", address=str(self._address))
            await self._listen(reader)
        finally:
            pinging.cancel()
            self._writer = None
            # Closes with a TCP reset, so that the kernel does not go on delivering old sentences.
            with suppress(OSError, AttributeError):
                writer.get_extra_info("socket").setsockopt(
                    socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
                )
            writer.transport.abort()

    async def _prove(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> SignedLines | None:
        """Proves our key to the router. None if it has none: we send anyway, so ours can be configured first."""
        writer.write(snme.encode(snme.Ping()))
        if not isinstance(first := await _next_sentence(reader), snme.Challenge):
            if self._key is not None:
                log.warning("router.key is set, but the router has no key and takes SNME from anyone")
            return None
        if self._key is None:
            raise ConnectionError(_NO_KEY)
        signed = SignedLines(self._key, first.nonce)
        writer.write(snme.encode(snme.Ping(), signed))
        await _next_sentence(reader)
        return signed

    async def _ping(self) -> None:
        while True:
            await asyncio.sleep(self._ping_interval_s)
            self.send(snme.Ping(wants_links=True))

    async def _listen(self, reader: asyncio.StreamReader) -> None:
        lines, bad_lines = LineBuffer(), 0
        patience_s = self._ping_interval_s * _SILENT_PINGS
        async with asyncio.timeout(patience_s) as silence:
            while data := await reader.read(16_384):
                lines.feed(data)
                understood = False
                while True:
                    try:
                        if (line := lines.next_line()) is None:
                            break
                        self._take(snme.decode(line))
                        bad_lines, understood = 0, True
                    except ProtocolError as error:
                        self._vitals.counts["router_bad_lines"] += 1
                        if (bad_lines := bad_lines + 1) >= _BAD_LINES_IN_A_ROW:
                            raise ProtocolError(error.code, f"its lines are unreadable: {error}") from None
                if understood:
                    silence.reschedule(asyncio.get_running_loop().time() + patience_s)
                await asyncio.sleep(0)  # a read from a full buffer does not yield
        raise ConnectionError("the router closed the connection")

    def _take(self, sentence: snme.Sentence) -> None:
        if isinstance(sentence, snme.Ping):
            self.send(snme.Pong())
        elif isinstance(sentence, snme.Pong):
            self._note_routers_links(
                {f"{ROUTER}/{name.replace(chr(0), '')}": up for name, up in sentence.links}
            )
        elif isinstance(sentence, snme.Challenge):
            self._asked_for_key = True
            raise ConnectionError(_NO_KEY)
        elif isinstance(sentence, snme.Refused):
            raise ConnectionError(sentence.reason)
        elif not isinstance(sentence, snme.Aton | snme.WeatherReport):
            self._on_answer(sentence)

    def _note_links(self, up: bool) -> None:
        self._vitals.note_link(ROUTER, up)
        self._note_routers_links({})

    def _note_routers_links(self, named: dict[str, bool]) -> None:
        """Records the router's own links. One that is not named counts as not known, since a line may be full."""
        for link in named:
            if len(self._routers_links) < _MOST_ROUTERS_LINKS:
                self._routers_links.add(link)
        for link in self._routers_links:
            self._vitals.note_link(link, named.get(link))


async def _next_sentence(reader: asyncio.StreamReader) -> snme.Sentence:
    try:
        line = await reader.readuntil()
    except (asyncio.IncompleteReadError, asyncio.LimitOverrunError):
        raise ConnectionError("the router closed the connection, or sent too long a line") from None
    if isinstance(sentence := snme.decode(line.rstrip()), snme.Refused):
        raise ConnectionError(sentence.reason)
    return sentence
