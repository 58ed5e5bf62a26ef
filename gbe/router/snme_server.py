"""One connection from GBE."""

import asyncio
import re
from collections.abc import Callable

import structlog

from protocol import nmea, snme
from protocol.nmea import LineBuffer, ProtocolError

log = structlog.get_logger()

Reply = Callable[[snme.Sentence], None]

_MAX_UNREAD_BYTES = 4_000_000
_MAX_LOGGED_FAULTS = 10
_LINES_PER_TURN = 64
_ATON_ID = re.compile(rb"\$PSNME,ATON,([A-Za-z0-9-]{1,32}),")


class GbeConnection:
    def __init__(
        self,
        writer: asyncio.StreamWriter,
        on_aton: Callable[[snme.Aton, Reply], None],
        links: Callable[[], dict[str, bool]],
    ) -> None:
        self._transport = writer.transport
        self._on_aton = on_aton
        self._links = links
        self._log = log.bind(peer=writer.get_extra_info("peername"))
        self._faults = 0
        self._last_refusal = ""

    async def serve(self, reader: asyncio.StreamReader) -> None:
        self._log.info("GBE connected")
        buffer = LineBuffer()
        try:
            while data := await reader.read(_LINES_PER_TURN * 128):
                buffer.feed(data)
                while self._take_line(buffer):
                    pass
                await asyncio.sleep(0)
        finally:
            self._log.info("GBE disconnected")

    def reply(self, sentence: snme.Sentence) -> None:
        if isinstance(sentence, snme.Nack) and sentence.reason != self._last_refusal:
            self._last_refusal = sentence.reason
            self._log.warning("SNME refused", id=sentence.id, reason=sentence.reason)
        if self._transport.is_closing():
            return
        self._transport.write(snme.encode(sentence))
        if self._transport.get_write_buffer_size() > _MAX_UNREAD_BYTES:
            self._transport.abort()

    def _take_line(self, buffer: LineBuffer) -> bool:
        line = None
        try:
            if (line := buffer.next_line()) is None:
                return False
            sentence = snme.decode(line)
        except ProtocolError as error:
            self._reject(line, error)
            return True
        if isinstance(sentence, snme.Aton):
            self._on_aton(sentence, self.reply)
        elif isinstance(sentence, snme.Ping):
            self.reply(_pong(self._links()) if sentence.wants_links else snme.Pong())
        return True

    def _reject(self, line: bytes | None, error: ProtocolError) -> None:
        # Under a bad checksum the id itself may be what is damaged.
        if line and error.code == "FIELD" and (found := _ATON_ID.match(line)):
            self.reply(snme.Nack(found[1].decode(), error.reason))
        elif self._faults < _MAX_LOGGED_FAULTS:
            self._faults += 1
            self._log.warning("line ignored", reason=error.reason)


def _pong(links: dict[str, bool]) -> snme.Pong:
    """If one line cannot name all the links, those that are up give way."""
    named = list(links.items())
    while len(snme.encode(snme.Pong(tuple(named)))) > nmea.MAX_LINE_BYTES:
        named.remove(max(reversed(named), key=lambda link: link[1]))
    return snme.Pong(tuple(named))
