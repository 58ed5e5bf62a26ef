"""Controller captures: each line that controllers sent, behind a TAG block with its arrival."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from msgspec import Struct

from protocol import nmea
from protocol.nmea import ProtocolError
from protocol.session import Transcript

_TAGGED = re.compile(rb"\\([^\\*]*)\*([0-9A-Fa-f]{2})\\(.*)", re.DOTALL)
_ARRIVAL = re.compile(rb"(?:^|,)c:([0-9]{9,10}|[0-9]{13})(?:,|$)")


class CapturedSession(Struct, frozen=True):
    transcript: Transcript
    hello_ms: int
    # When its END arrived or, if it broke off, its last line.
    arrived_ms: int


def encode_line(arrived_ms: int, line: bytes) -> bytes:
    tag = b"c:%d" % (arrived_ms // 1000)
    return b"\\%s*%02X\\%s" % (tag, nmea.checksum(tag), line)


def decode_line(line: bytes) -> tuple[int, bytes]:
    tagged = _TAGGED.fullmatch(line)
    if tagged is None or (arrival := _ARRIVAL.search(tagged[1])) is None:
        raise ProtocolError("TAG", "no TAG block with a time")
    if not nmea.has_checksum(tagged[1], tagged[2]):
        raise ProtocolError("TAG", "bad checksum in the TAG block")
    if len(tagged[3]) > nmea.MAX_LINE_BYTES:
        raise ProtocolError("TOO_LONG", "line too long")
    return int(arrival[1]) * (1 if len(arrival[1]) == 13 else 1000), tagged[3]


def read_capture(lines: Iterable[bytes], skipped: Counter[str]) -> Iterator[CapturedSession]:
    """The sessions, finished or not. Lines that belong to none are counted in `skipped`, by reason.

    As on a live connection, a damaged line breaks its session off.
    """
    transcript: Transcript | None = None
    hello_ms = last_ms = 0
    for tagged_line in lines:
        if not (tagged_line := tagged_line.strip()):
            continue
        try:
            arrived_ms, line = decode_line(tagged_line)
            if line.startswith(b"$PTFC,HELLO"):
                if transcript:
                    yield CapturedSession(transcript, hello_ms, last_ms)
                    transcript = None
                transcript, hello_ms = Transcript(line), arrived_ms
            elif transcript:
                transcript.add(line)
            else:
                raise ProtocolError("SEQUENCE", "outside any session")
            last_ms = arrived_ms
            if not transcript.ended:
                continue
        except ProtocolError as error:
            skipped[_REASONS.get(error.code, error.reason)] += 1
        if transcript:
            yield CapturedSession(transcript, hello_ms, last_ms)
            transcript = None
    if transcript:
        yield CapturedSession(transcript, hello_ms, last_ms)


_REASONS = {
    "CHECKSUM": "bad checksum",
    "FRAMING": "not a sentence",
    "FIELD": "unreadable HELLO",
    "VERSION": "unsupported version",
    "SEQUENCE": "out of place in, or outside, a session",
}
