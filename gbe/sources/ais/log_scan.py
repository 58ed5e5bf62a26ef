"""Picks the aid messages and the times out of a log, without reading the ship traffic between them."""

import re
from codecs import BOM_UTF8
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from msgspec import Struct

from gbe.runtime import clock
from gbe.sources.ais.log_clock import NEAR_MS, Reading
from protocol.ais import framing, messages, stamps
from protocol.ais.framing import Heard, Receiver
from protocol.ais.messages import BaseStationReport
from protocol.nmea import ProtocolError

OTHER_TRAFFIC = "ships and other traffic"
WILD_TIME = "wild time stamp"
INCOMPLETE = "incomplete message"
_FAULTS = {"FRAMING": "broken sentence", "CHECKSUM": "bad checksum", "LENGTH": "wrong length"}

_BLOCK_LINES = 1024
_EARLIEST_MS = 978_307_200_000  # 2001: clocks that were never set start in 1970, 1980 or 2000
_GNSS_RECEIVER = -1
_AID = re.compile(rb"VD[MO],[1-9],1,[^,\n]*,[^,\n]*,[E6]")
_AID_OR_BASE_STATION = re.compile(rb"VD[MO],[1-9],1,[^,\n]*,[^,\n]*,[E64]")
_RMC = re.compile(rb"RMC,")


class Found(Struct, gc=False):
    """An aid message. If it is `stamped`, its time is the reading just before it."""

    line: int
    heard: Heard
    stamped: bool


class Scanner:
    """Counts in `skipped` every line that is not blank and not part of a message that it finds."""

    def __init__(self, skipped: Counter[str]) -> None:
        self._skipped = skipped
        self._receiver = Receiver(messages.AID_TYPES + b"4")
        self._latest_ms = clock.now_ms() + 86_400_000
        self._first_stamps: dict[bytes, int | None] = {}
        self._source: bytes | None = None
        self._previous_line = b""
        self._counted = 0
        self.lines_read = 0

    def scan(self, lines: Iterable[bytes]) -> Iterator[list[Reading | Found]]:
        """What each block of lines holds, in order."""
        # Or blank lines would shift which stamps are sampled, and with that the ends of a span.
        lines = filter(bytes.strip, lines)
        while block := list(islice(lines, _BLOCK_LINES)):
            text = b"".join(block)
            if b"\0" in text or BOM_UTF8[:1] in text or text.count(b"\n") != len(block):
                block = [_cleaned(line) for line in block]
                text = b"".join(block)
            yield self._scan_block(block, text)
            self._previous_line = block[-1]
            self.lines_read += len(block)

    def _scan_block(self, block: list[bytes], text: bytes) -> list[Reading | Found]:
        first, last = 0, len(block) - 1
        first_ms, last_ms = _stamp_near(block, first), _stamp_near(block, last)
        chosen = {first, min(1, last), max(0, last - 1), last}
        chosen.update(_sample(block, first, first_ms, last, last_ms))
        if first_ms is None or last_ms is None:
            chosen.update(_lines_matching(_AID_OR_BASE_STATION, text), _lines_matching(_RMC, text))
        else:
            chosen.update(_lines_matching(_AID, text))

        events: list[Reading | Found] = []
        self._counted = 0
        unread = 0
        for index in sorted(chosen):
            # Every line matters while a message is partly here.
            while unread < index and self._receiver.waiting:
                self._read(block, unread, events)
                unread += 1
            self._read(block, index, events)
            unread = index + 1
        self._skipped[OTHER_TRAFFIC] += len(block) - sum(map(bytes.isspace, block)) - self._counted
        return events

    def _read(self, block: list[bytes], index: int, events: list[Reading | Found]) -> None:
        line, number = block[index], self.lines_read + index
        if len(line) > framing.MAX_LINE_BYTES:
            return
        stamp_ms = stamps.line_time_ms(line)
        previous = block[index - 1] if index else self._previous_line
        if not previous or previous.isspace():
            previous = block[index - 2] if index > 1 else b""
        header = stamps.pghp(previous) if b"$PGHP" in previous else None
        if stamp_ms is None and header:
            stamp_ms = header[0]
        heard = None
        try:
            if fragment := framing.parse(line):
                # A $PGHP line stands before the first fragment, and speaks for those that follow it.
                if header or fragment.number == 1:
                    self._source = header[1] if header else None
                if fragment.number > 1 or fragment.total > 1:
                    heard, stamp_ms = self._join(fragment, stamp_ms)
                elif whole := self._receiver.join(fragment):
                    heard = framing.decode(whole)
            elif b"$PGHP" in line:
                return
        except ProtocolError as error:
            if _AID.search(line):
                self._skip(_FAULTS[error.code], 1)

        if stamp_ms is not None:
            reading = Reading(number, stamp_ms, None)
        elif heard and isinstance(heard.message, BaseStationReport):
            reading = Reading(number, heard.message.time_ms or 0, heard.message.mmsi)
        else:
            reading = Reading(number, stamps.rmc_time_ms(line) or 0, _GNSS_RECEIVER)
        possible = _EARLIEST_MS <= reading.time_ms <= self._latest_ms
        if possible:
            events.append(reading)
        if heard and not isinstance(heard.message, BaseStationReport):
            if possible or stamp_ms is None:
                events.append(Found(number, heard, stamp_ms is not None))
                self._counted += len(heard.sentences)
            else:
                self._skip(WILD_TIME, len(heard.sentences))

    def _join(self, fragment: framing.Fragment, stamp_ms: int | None) -> tuple[Heard | None, int | None]:
        """The message that the fragment completes, and its stamp, which may stand on the first alone."""
        if fragment.number == 1 and fragment.data[:1] in messages.AID_TYPES:
            self._skipped[INCOMPLETE] += 1
            self._counted += 1
            self._first_stamps[fragment.sentence] = stamp_ms
            if len(self._first_stamps) > _BLOCK_LINES:
                del self._first_stamps[next(iter(self._first_stamps))]
        whole = self._receiver.join(fragment, self._source)
        if not whole or whole[0].data[:1] not in messages.AID_TYPES:
            return None, None
        self._skip(INCOMPLETE, -1)
        try:
            heard = framing.decode(whole)
        except ProtocolError as error:
            self._skip(_FAULTS[error.code], len(whole))
            return None, None
        return heard, self._first_stamps.get(whole[0].sentence) if stamp_ms is None else stamp_ms

    def _skip(self, reason: str, lines: int) -> None:
        self._skipped[reason] += lines
        self._counted += lines


def _cleaned(line: bytes) -> bytes:
    # Without its zero bytes and its mark, UTF-16 is the ASCII that it holds.
    return line.translate(None, b"\0\n").lstrip(BOM_UTF8 + b"\xff\xfe") + b"\n"


def _lines_matching(pattern: re.Pattern[bytes], text: bytes) -> Iterator[int]:
    line = position = 0
    for found in pattern.finditer(text):
        line += text.count(b"\n", position, position := found.start())
        yield line


def _stamp_near(block: list[bytes], index: int) -> int | None:
    """Not every line of a stamped log has a stamp: there are second fragments, and blank lines."""
    for line in block[index : index + 2] + block[max(0, index - 2) : index]:
        if len(line) <= framing.MAX_LINE_BYTES and (time_ms := stamps.line_time_ms(line)) is not None:
            return time_ms
    return None


def _sample(
    block: list[bytes], low: int, low_ms: int | None, high: int, high_ms: int | None
) -> Iterator[int]:
    """Enough lines between two to find every break in the stamps, by halving."""
    if low_ms == high_ms or (low_ms and high_ms and abs(high_ms - low_ms) <= NEAR_MS):
        return
    if high - low <= 8:
        yield from range(max(0, low - 2), min(len(block), high + 3))
        return
    middle = (low + high) // 2
    middle_ms = _stamp_near(block, middle)
    yield from (middle, middle + 1)
    yield from _sample(block, low, low_ms, middle, middle_ms)
    yield from _sample(block, middle, middle_ms, high, high_ms)
