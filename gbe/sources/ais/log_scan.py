"""Picks the aid messages and the times out of a log, without reading the ship traffic between them."""

import re
from codecs import BOM_UTF8
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, filterfalse, islice, pairwise

from msgspec import Struct

from gbe.runtime import clock
from gbe.sources.ais.log_readings import NEAR_MS, LogTime
from protocol.ais import messages, stamps
from protocol.ais.framing import FRAGMENT_LIFE_SENTENCES, Heard
from protocol.ais.messages import BaseStationReport
from protocol.ais.position_tables import AID_ROW, HEADING
from protocol.ais.reader import AID_OBJECT, AID_SENTENCE, Entry, Reader
from protocol.ais.stamps import LocalTime

OTHER_TRAFFIC = "ships and other traffic"
WILD_TIME = "wild time stamp"
INCOMPLETE = "incomplete message"
_FAULTS = {
    "FRAMING": "broken sentence",
    "CHECKSUM": "bad checksum",
    "LENGTH": "wrong length",
    "FRAGMENT": INCOMPLETE,
}

_BLOCK_LINES = 1024
# Read in each block, so that the stamps of quiet receivers are sampled as well as the busiest one's.
_LINES_TO_HEAR_OTHER_RECEIVERS = 12
_GNSS_RECEIVER = -1
_SENTENCE = re.compile(rb"VD[MO],[1-9],")
# Its group is what all the fragments of the message have in common.
_AIDS_FIRST_FRAGMENT = re.compile(rb"VD[MO],[2-9],1(,[^,\n]*+,[^,\n]*+,)" + messages.AID_DATA)
_AID_OR_BASE_STATION = re.compile(rb"VD[MO],[1-9],1,[^,\n]*+,[^,\n]*+,(?:4|%b)" % messages.AID_DATA)
_RMC = re.compile(rb"RMC,")
_ZDA = re.compile(rb"ZDA,")


class Found(Struct, gc=False):
    """An aid message. If it is `stamped`, its time is the LogTime just before it."""

    line: int
    heard: Heard
    stamped: bool


class Scanner:
    """Finds a log's aid messages and times. It counts every other line that is not blank in `skipped`.

    Where an aid's sentence shares a line with others, each counts as a line.
    """

    def __init__(self, skipped: Counter[str], local: LocalTime = stamps.as_utc) -> None:
        self.lines_read = 0
        self.has_ais = False
        self._skipped = skipped
        self._reader = Reader(messages.AID_TYPES + b"4", local)
        self._now_ms = clock.now_ms()
        self._names_receivers = False
        # The sentences of the block's aid messages, less the extra lines that joined sentences count as.
        self._claimed = 0

    def scan(self, lines: Iterable[bytes]) -> Iterator[list[LogTime | Found]]:
        """What each block of lines holds, in order."""
        before = b""
        for (block, text), (following, _) in pairwise(chain(_blocks(lines), [([], b"")])):
            after = b"".join(following[:FRAGMENT_LIFE_SENTENCES])
            yield self._scan_block(block, self._lines_worth_reading(block, text, before, after))
            before = b"".join(block[-FRAGMENT_LIFE_SENTENCES:])
            self.lines_read += len(block)

    def _scan_block(self, block: list[bytes], chosen: Iterable[int]) -> list[LogTime | Found]:
        events: list[LogTime | Found] = []
        reader = self._reader
        self._claimed = unread = 0
        for index in chosen:
            if index > unread:
                reader.pass_over(index - unread)
            entries = reader.read(block[index])
            for entry in entries:
                self._take(entry, self.lines_read + index, events)
            if len(entries) > 1 and _holds_part_of_an_aid(block[index], entries):
                self._claimed -= len(entries) - 1
            unread = index + 1
        self._skipped.update({_FAULTS[code]: count for code, count in reader.lost.items()})
        self._skipped[OTHER_TRAFFIC] += len(block) - self._claimed - reader.lost.total()
        reader.lost.clear()
        return events

    def _lines_worth_reading(
        self, block: list[bytes], text: bytes, before: bytes, after: bytes
    ) -> Iterable[int]:
        first, last = 0, len(block) - 1
        first_ms, last_ms = self._stamp_near(block, first), self._stamp_near(block, last)
        stamped = first_ms is not None and last_ms is not None
        has_sentences, has_objects = bool(_SENTENCE.search(text)), b"{" in text
        if not self.has_ais:
            self.has_ais = any(_is_sound(block[index]) for index in _lines_matching(_SENTENCE, text))
        # gpsd's objects are timed by one another, and a table cannot be sampled before its heading is read.
        if (has_objects and not stamped) or not (has_sentences or (self.has_ais and stamped)):
            return range(len(block))

        chosen = set(_lines_matching(AID_SENTENCE, text))
        places = [(before, first), (after, last), *[(block[index], index) for index in chosen]]
        chosen.update(_fragments_near(block, places))
        patterns = [] if stamped else [_AID_OR_BASE_STATION, _RMC, _ZDA]
        if has_objects:
            patterns.append(AID_OBJECT)
        if self._reader.table or not has_sentences:
            patterns += [HEADING, AID_ROW]
        for pattern in patterns:
            chosen.update(_lines_matching(pattern, text))
        chosen.update((first, min(1, last), max(0, last - 1), last))
        if self._names_receivers or not self.lines_read:
            chosen.update(range(min(len(block), _LINES_TO_HEAR_OTHER_RECEIVERS)))
        chosen.update(self._sample(block, first, first_ms, last, last_ms))
        if b"$" in text:
            chosen.update([index - 1 for index in chosen if index and b"$PGHP" in block[index - 1]])
        return sorted(chosen)

    def _take(self, entry: Entry, line: int, events: list[LogTime | Found]) -> None:
        heard, stamp_ms = entry.heard, entry.stamp_ms
        if not self.has_ais:
            self.has_ais = entry.kind == "ais"
        if stamp_ms is not None:
            log_time = LogTime(line, stamp_ms, None, entry.receiver)
            self._names_receivers |= bool(entry.receiver)
        elif heard and isinstance(heard.message, BaseStationReport):
            log_time = LogTime(line, heard.message.time_ms or 0, heard.message.mmsi)
        else:
            log_time = LogTime(line, entry.gnss_ms or 0, _GNSS_RECEIVER)
        if possible := stamps.is_possible(log_time.time_ms, self._now_ms):
            events.append(log_time)
        if heard and not isinstance(heard.message, BaseStationReport):
            self._claimed += len(heard.sentences)
            if possible or stamp_ms is None:
                events.append(Found(line, heard, stamp_ms is not None))
            else:
                self._skipped[WILD_TIME] += len(heard.sentences)

    def _stamp_near(self, block: list[bytes], index: int) -> int | None:
        """The stamp of this line or of one near it, since second fragments often lack one."""
        for line in block[index : index + 2] + block[max(0, index - 2) : index]:
            if (time_ms := self._reader.glance(line)) is not None:
                return time_ms
        return None

    def _sample(
        self, block: list[bytes], low: int, low_ms: int | None, high: int, high_ms: int | None
    ) -> Iterator[int]:
        """The lines between two that must be read to find every break in the stamps. It searches by halving."""
        if low_ms == high_ms or (low_ms and high_ms and abs(high_ms - low_ms) <= NEAR_MS):
            return
        if high - low <= 8:
            yield from range(max(0, low - 2), min(len(block), high + 3))
            return
        middle = (low + high) // 2
        middle_ms = self._stamp_near(block, middle)
        yield from (middle, middle + 1)
        yield from self._sample(block, low, low_ms, middle, middle_ms)
        yield from self._sample(block, middle, middle_ms, high, high_ms)


def _blocks(lines: Iterable[bytes]) -> Iterator[tuple[list[bytes], bytes]]:
    """The log in blocks, each as a list of lines that end in LF and as one text."""
    # Blank lines would shift which stamps are sampled, and with that the ends of a span.
    lines = filterfalse(bytes.isspace, lines)
    while block := list(islice(lines, _BLOCK_LINES)):
        text = b"".join(block)
        if b"\0" in text or BOM_UTF8[:1] in text or text.count(b"\n") != len(block):
            block = list(filterfalse(bytes.isspace, map(_cleaned, block)))
            text = b"".join(block)
        if block:
            yield block, text


def _fragments_near(block: list[bytes], places: list[tuple[bytes, int]]) -> Iterator[int]:
    """For each aid's message that begins in a text: its other fragments, and those that could pass for them."""
    for text, index in places:
        for common in _AIDS_FIRST_FRAGMENT.findall(text):
            start = max(0, index - FRAGMENT_LIFE_SENTENCES)
            nearby = b"".join(block[start : index + FRAGMENT_LIFE_SENTENCES + 1])
            pattern = re.compile(rb"VD[MO],[2-9],[1-9]" + re.escape(common))
            yield from (start + offset for offset in _lines_matching(pattern, nearby))


def _is_sound(line: bytes) -> bool:
    return any(entry.kind == "ais" for entry in Reader().read(line))


def _holds_part_of_an_aid(line: bytes, entries: list[Entry]) -> bool:
    return bool(AID_SENTENCE.search(line) or AID_OBJECT.search(line)) or any(
        entry.heard and not isinstance(entry.heard.message, BaseStationReport) for entry in entries
    )


def _cleaned(line: bytes) -> bytes:
    # Taking away the zero bytes and the byte order mark turns UTF-16 into ASCII.
    return line.translate(None, b"\0\n").lstrip(BOM_UTF8 + b"\xff\xfe") + b"\n"


def _lines_matching(pattern: re.Pattern[bytes], text: bytes) -> Iterator[int]:
    line = position = 0
    for found in pattern.finditer(text):
        line += text.count(b"\n", position, position := found.start())
        yield line
