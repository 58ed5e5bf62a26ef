"""NMEA 0183 framing, text escapes and times, as the controller session and SNME share them."""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache, reduce
from operator import xor

MAX_LINE_BYTES = 512

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_TIME = re.compile(r"[0-9]{8}T[0-9]{6}Z")
_DECIMAL = re.compile(r"[+-]?(?:[0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+)")
_NEEDS_ESCAPE = re.compile(rb"[^ -}]|[$*,!\\^]")
_ESCAPED = re.compile(rb"\^([0-9A-Fa-f]{2})")


class ProtocolError(Exception):
    """The peer broke the protocol. `code` is for programs and `reason` for people."""

    def __init__(self, code: str, reason: str) -> None:
        super().__init__(reason)
        self.code = code
        self.reason = reason


def checksum(body: bytes) -> int:
    if not 24 <= len(body) <= 128:
        return reduce(xor, body, 0)
    # For a sentence of the usual length, folding it in halves as one number takes half the time.
    folded = int.from_bytes(body)
    for bits in (512, 256, 128, 64, 32, 16, 8):
        folded ^= folded >> bits
    return folded & 0xFF


def has_checksum(body: bytes, digits: bytes) -> bool:
    return digits.upper() == b"%02X" % checksum(body)


def frame(*fields: str, start: bytes = b"$") -> bytes:
    """One line, with its checksum and CR LF. Fields of free text must be escaped first."""
    body = ",".join(fields).encode("ascii")
    return b"%s%s*%02X\r\n" % (start, body, checksum(body))


def unframe(line: bytes) -> list[str]:
    """The fields of a `$` line, given without its line ending."""
    if line[:1] != b"$" or line[-3:-2] != b"*":
        raise ProtocolError("FRAMING", "a line must start with $ and end with * and two hex digits")
    body = line[1:-3]
    if not has_checksum(body, line[-2:]):
        raise ProtocolError("CHECKSUM", f"bad checksum: this line should end in {checksum(body):02X}")
    # Latin-1 cannot fail, so a stray byte spoils only the field that holds it.
    return body.decode("latin-1").split(",")


def escape(text: str) -> str:
    raw = text.encode(errors="replace")
    return _NEEDS_ESCAPE.sub(lambda match: b"^%02X" % match[0][0], raw).decode("ascii")


def escape_within(text: str, room: int) -> str:
    """`text` escaped, and cut at a whole character if it would take more than `room` bytes."""
    text = text[:room]
    while len(escaped := escape(text)) > room:
        text = text[:-1]
    return escaped


def unescape(field: str) -> str:
    if field.isascii() and "^" not in field:
        return field
    raw = _ESCAPED.sub(lambda match: bytes([int(match[1], 16)]), field.encode("latin-1"))
    return raw.decode(errors="replace")


def format_time(time_ms: int) -> str:
    return _format_second(time_ms // 1000)


@lru_cache(maxsize=256)
def _format_second(second: int) -> str:
    moment = _EPOCH + timedelta(seconds=second)
    return f"{moment.year:04}{moment:%m%dT%H%M%S}Z"


@lru_cache(maxsize=256)
def parse_time(field: str) -> int:
    try:
        if _TIME.fullmatch(field):
            return (datetime.fromisoformat(field) - _EPOCH) // _MILLISECOND
    except ValueError:
        pass
    raise ProtocolError("FIELD", f"{field[:20]!a} is not a time like 20260621T213000Z")


def parse_decimal(field: str, name: str) -> float:
    # float() alone would also take "nan", "1e999" and "1_0".
    if not _DECIMAL.fullmatch(field):
        raise ProtocolError("FIELD", f"{name} {field[:20]!a} is not a number")
    return float(field)


def parse_integer(field: str, name: str, maximum: int) -> int:
    if not (field.isascii() and field.isdigit() and int(field) <= maximum):
        raise ProtocolError("FIELD", f"{name} {field[:20]!a} is not a whole number up to {maximum}")
    return int(field)


def parse_flag(field: str, name: str) -> bool:
    if field not in ("0", "1"):
        raise ProtocolError("FIELD", f"{name} {field[:20]!a} is neither 0 nor 1")
    return field == "1"


class LineBuffer:
    """Cuts a byte stream into lines. Feed it, then call `next_line` until that gives None."""

    __slots__ = ("_data", "_discarding", "_limit", "_start")

    def __init__(self, limit: int = MAX_LINE_BYTES) -> None:
        self._data = b""
        self._start = 0
        self._limit = limit
        self._discarding = False

    def feed(self, data: bytes) -> None:
        self._data = self._data[self._start :] + data
        self._start = 0

    def next_line(self) -> bytes | None:
        """The next line that is not blank, without its ending.

        An over-long line raises once and is dropped, so the caller may go on reading.
        """
        while (end := self._data.find(b"\n", self._start)) >= 0:
            line = self._data[self._start : end].removesuffix(b"\r")
            self._start = end + 1
            if self._discarding:
                self._discarding = False
            elif len(line) > self._limit:
                raise self._too_long()
            elif line:
                return line
        self._data, self._start = self._data[self._start :], 0
        if self._discarding:
            self._data = b""
        elif len(self._data.removesuffix(b"\r")) > self._limit:
            self._data, self._discarding = b"", True
            raise self._too_long()
        return None

    def _too_long(self) -> ProtocolError:
        return ProtocolError("TOO_LONG", f"a line is longer than {self._limit} bytes")
