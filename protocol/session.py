"""The controller session. See docs/reference/controller-protocol.md."""

import hmac
import re
from collections.abc import Iterable

from msgspec import Struct

from protocol import nmea
from protocol.nmea import LineBuffer, ProtocolError
from protocol.signing import SignedLines

VERSIONS = (1, 2)
MAX_STATUSES = 2000
MAX_SESSION_BYTES = 2 * 1024 * 1024

_CHALLENGE = re.compile(r"(?:[0-9a-fA-F]{16,64})?")
_FIRMWARE = re.compile(r"[0-9A-Za-z][0-9A-Za-z._+-]{0,31}")


class Hello(Struct, frozen=True, gc=False):
    serial: str
    version: int
    clock_ms: int
    # The controller's own nonce. Only a controller that takes commands has one.
    challenge: str = ""
    firmware: str = ""


def encode_hello(hello: Hello) -> bytes:
    clock = nmea.format_time(hello.clock_ms)
    more = (hello.challenge, hello.firmware) if hello.challenge or hello.firmware else ()
    return nmea.frame("PTFC", "HELLO", nmea.escape(hello.serial), str(hello.version), clock, *more)


def decode_hello(line: bytes) -> Hello:
    fields = nmea.unframe(line)
    if fields[:2] != ["PTFC", "HELLO"]:
        raise ProtocolError("SEQUENCE", "a session must begin with $PTFC HELLO")
    if len(fields) < 5:
        raise ProtocolError("FIELD", "HELLO needs a serial, a version and a clock")
    if fields[3] not in map(str, VERSIONS):
        raise ProtocolError("VERSION", f"version {fields[3][:20]!a} is not supported")
    challenge = firmware = ""
    # Anything else in these places is an extra field, and no reason to refuse the reports.
    if len(fields) > 5 and _CHALLENGE.fullmatch(fields[5]):
        challenge = fields[5]
        if len(fields) > 6 and _FIRMWARE.fullmatch(fields[6]):
            firmware = fields[6]
    return Hello(nmea.unescape(fields[2]), int(fields[3]), nmea.parse_time(fields[4]), challenge, firmware)


def session_mac(key: str, nonce: str, lines: Iterable[bytes]) -> str:
    """The MAC that END carries. `lines` are those sent before END, without their line endings."""
    return hmac.digest(key.encode(), b"\n".join((nonce.encode(), *lines)), "sha256").hex()


def welcome(nonce: str, now_ms: int) -> bytes:
    return nmea.frame("PTFC", "WELCOME", nonce, nmea.format_time(now_ms))


def stored(statuses: int, key: str | None = None, end_mac: str = "") -> bytes:
    """The STORED line. Its MAC is not part of the commands' chain, since older controllers do not read it."""
    frame = SignedLines(key, end_mac).frame if key else nmea.frame
    return frame("PTFC", "STORED", str(statuses))


def busy(retry_s: int) -> bytes:
    return nmea.frame("PTFC", "BUSY", str(retry_s))


def refused(error: ProtocolError) -> bytes:
    return nmea.frame("PTFC", "REFUSED", error.code, nmea.escape_within(error.reason, 200))


BYE = nmea.frame("PTFC", "BYE")


class Transcript:
    """What a controller sends in one session, from its HELLO to its END."""

    __slots__ = ("_status_lines", "hello", "lines", "mac", "size")

    def __init__(self, hello_line: bytes) -> None:
        self.hello = decode_hello(hello_line)
        self.lines = [hello_line]
        self.size = len(hello_line)
        self.mac: str | None = None
        self._status_lines: list[int] = []

    @property
    def ended(self) -> bool:
        return self.mac is not None

    def add(self, line: bytes) -> None:
        # Any other line after a status is the GNSS receiver's, and damage to it does not spoil the session.
        if b"PTFC," in line or not self._status_lines:
            match nmea.unframe(line):
                case ["PTFC", "STATUS", *_]:
                    if len(self._status_lines) == MAX_STATUSES:
                        raise ProtocolError("TOO_MANY", f"a session may hold {MAX_STATUSES} statuses")
                    self._status_lines.append(len(self.lines))
                case ["PTFC", "END", *rest]:
                    self.mac = rest[0] if rest else ""
                    return
                case ["PTFC", *rest]:
                    raise ProtocolError("SEQUENCE", f"expected STATUS or END, not {''.join(rest[:1])[:20]!a}")
        self.size += len(line) + 1
        if self.size > MAX_SESSION_BYTES or len(self.lines) > 8 * MAX_STATUSES:
            raise ProtocolError("TOO_MANY", "the session is too large")
        self.lines.append(line)

    def is_signed_with(self, key: str, nonce: str) -> bool:
        expected = session_mac(key, nonce, self.lines)
        return hmac.compare_digest(expected.encode(), (self.mac or "").encode())

    def statuses(self) -> list[tuple[list[str], list[bytes]]]:
        """For each STATUS, its fields after that word and the receiver's lines that follow it."""
        starts = self._status_lines
        return [
            (self.lines[start][:-3].decode("latin-1").split(",")[2:], self.lines[start + 1 : end])
            for start, end in zip(starts, [*starts[1:], len(self.lines)], strict=False)
        ]


class Progress(Struct, frozen=True):
    """A line came that needs no answer."""


class Ended(Struct, frozen=True):
    transcript: Transcript


_PROGRESS = Progress()


class ServerSession:
    """The server's side. Feed it bytes, then call `next_event` until that gives None.

    Events come as Hello, any number of Progress, then Ended. A fault of the peer's raises ProtocolError.
    """

    __slots__ = ("lines", "transcript")

    def __init__(self) -> None:
        self.lines = LineBuffer()
        self.transcript: Transcript | None = None

    def receive(self, data: bytes) -> None:
        self.lines.feed(data)

    def next_event(self) -> Hello | Progress | Ended | None:
        transcript = self.transcript
        if (transcript and transcript.ended) or (line := self.lines.next_line()) is None:
            return None
        if transcript is None:
            self.transcript = Transcript(line)
            return self.transcript.hello
        transcript.add(line)
        return Ended(transcript) if transcript.ended else _PROGRESS
