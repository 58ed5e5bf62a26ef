"""One connection from GBE."""

import asyncio
import re
import secrets
from collections.abc import Callable

import structlog

from protocol import nmea, snme
from protocol.nmea import LineBuffer, ProtocolError
from protocol.signing import MAC_BYTES, SignedLines

log = structlog.get_logger()

Reply = Callable[[snme.Sentence], None]

_MAX_UNREAD_BYTES = 4_000_000
_MAX_LOGGED_FAULTS = 10
_LINES_PER_TURN = 64
# A client must prove the key this soon, so that those without it cannot fill all the connections.
_PROOF_WITHIN_S = 5
_NEEDS_KEY = "this router takes SNME only from a daemon with its key: router.key is missing or wrong"
_OPENING_PING = snme.encode(snme.Ping()).rstrip()
_ATON_ID = re.compile(rb"\$PSNME,ATON,([A-Za-z0-9-]{1,32}),")


class GbeConnection:
    def __init__(
        self,
        writer: asyncio.StreamWriter,
        on_aton: Callable[[snme.Aton, Reply], None],
        links: Callable[[], dict[str, bool]],
        key: str | None = None,
        on_weather: Callable[[snme.WeatherReport], None] = lambda weather: None,
    ) -> None:
        self._transport = writer.transport
        self._on_aton = on_aton
        self._on_weather = on_weather
        self._links = links
        self._log = log.bind(peer=writer.get_extra_info("peername"))
        self._faults = 0
        self._last_refusal = ""
        self._nonce = secrets.token_hex(16)
        self._signed = None if key is None else SignedLines(key, self._nonce)
        self._proof_due: asyncio.TimerHandle | None = None
        self._refused = False
        # Whether it has sent a sentence that could be read.
        self.has_spoken = False

    async def serve(self, reader: asyncio.StreamReader) -> None:
        self._log.info("GBE connected")
        buffer = LineBuffer(nmea.MAX_LINE_BYTES + (MAC_BYTES if self._signed else 0))
        if self._signed:
            self.reply(snme.Challenge(self._nonce))
            self._proof_due = asyncio.get_running_loop().call_later(_PROOF_WITHIN_S, self._refuse, None)
        try:
            while data := await reader.read(_LINES_PER_TURN * 128):
                buffer.feed(data)
                while self._take_line(buffer):
                    pass
                await asyncio.sleep(0)
        finally:
            self._stop_awaiting_proof()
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
            if self._refused or (line := buffer.next_line()) is None:
                return False
            if self._proof_due and line == _OPENING_PING:
                return True
            sentence = snme.decode(line, self._signed)
        except ProtocolError as error:
            # Any error but these two means that the line's MAC was missing or wrong.
            if self._signed and error.code not in ("FIELD", "SENTENCE"):
                self._refuse(line)
            else:
                self._reject(line, error)
            return True
        self._stop_awaiting_proof()
        self.has_spoken = True
        if isinstance(sentence, snme.Aton):
            self._on_aton(sentence, self.reply)
        elif isinstance(sentence, snme.WeatherReport):
            self._on_weather(sentence)
        elif isinstance(sentence, snme.Ping):
            self.reply(_pong(self._links()) if sentence.wants_links else snme.Pong())
        return True

    def _stop_awaiting_proof(self) -> None:
        if self._proof_due:
            self._proof_due.cancel()
            self._proof_due = None

    def _refuse(self, line: bytes | None) -> None:
        reason = _NEEDS_KEY if self._proof_due else "a line was damaged or did not bear the key's MAC"
        self._log.warning("connection refused", reason=reason)
        # Release 0.1.0 cannot read REFUSED, but counts a NACK.
        if line and self._proof_due and (found := _ATON_ID.match(line)) and not self._transport.is_closing():
            self._transport.write(snme.encode(snme.Nack(found[1].decode(), reason)))
        self.reply(snme.Refused(reason))
        self._refused = True
        self._transport.close()

    def _reject(self, line: bytes | None, error: ProtocolError) -> None:
        # Only a bad field gets a NACK. With a bad checksum, the id itself may be damaged.
        if line and error.code == "FIELD" and (found := _ATON_ID.match(line)):
            self.reply(snme.Nack(found[1].decode(), error.reason))
        elif self._faults < _MAX_LOGGED_FAULTS:
            self._faults += 1
            self._log.warning("line ignored", reason=error.reason)


def _pong(links: dict[str, bool]) -> snme.Pong:
    """A PONG with the state of each link. If they do not all fit in a line, those that are up are left out."""
    named = list(links.items())
    while len(snme.encode(snme.Pong(tuple(named)))) > nmea.MAX_LINE_BYTES:
        named.remove(max(reversed(named), key=lambda link: link[1]))
    return snme.Pong(tuple(named))
