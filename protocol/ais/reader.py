"""The one reader of AIS lines, for feeds and logs alike. See docs/reference/ais-formats.md."""

import re
from collections import Counter
from functools import lru_cache
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from protocol.ais import framing, json_objects, lines, position_tables, stamps
from protocol.ais.framing import MAX_LINE_BYTES, Fragment, Heard, Receiver
from protocol.ais.json_objects import JsonObject
from protocol.ais.messages import AID_DATA, is_aid_data
from protocol.ais.position_tables import PositionTable
from protocol.ais.stamps import LocalTime
from protocol.nmea import ProtocolError

AID_SENTENCE = re.compile(rb"VD[MO],[1-9],1,[^,\n]*+,[^,\n]*+," + AID_DATA)
AID_OBJECT = re.compile(rb'"type": ?(?:21|6)\b|"dac": ?1, ?"fid": ?[13]1\b')

_ANY_SENTENCE = re.compile(rb"[!$][A-Z][A-Z0-9]{2,5},[ -~]*\*[0-9A-Fa-f]{2}")
_WHOLE_AID_REPORT = re.compile(rb"!..VD[MO],1,1,[^,]*+,[^,]*+,E[^*]*+\*..")
_VOID_RMC = re.compile(rb"RMC,[^,]*,V,")
_TYPE_CHARACTERS = {4: b"4", 6: b"6", 8: b"8", 21: b"E"}

# "ais" is an undamaged AIS message or fragment. "sentence" is any other sentence or gpsd object, or a damaged one.
Kind = Literal["ais", "sentence", "gpsd greeting", "unknown"]


class Entry(Struct, gc=False):
    """One sentence, JSON object or row."""

    kind: Kind
    stamp_ms: int | None = None
    receiver: bytes = b""
    # The message that it completes.
    heard: Heard | None = None
    # What a GNSS receiver says the time is.
    gnss_ms: int | None = None


# Most aids send the same sentence for days on end.
@lru_cache(maxsize=4096)
def _aid_report(sentence: bytes) -> Heard | None:
    try:
        return Receiver().read(sentence)
    except ProtocolError:
        return None


class Reader:
    """Reads one sender's lines in order. It raises nothing, whatever they hold."""

    def __init__(self, types: bytes | None = None, local: LocalTime = stamps.as_utc) -> None:
        """With `types`, only messages whose data begins with one of those characters are decoded.

        They must include those of aids.
        """
        # The sentences of aid messages that were lost, by the code of their ProtocolError.
        self.lost: Counter[str] = Counter()
        self.table: PositionTable | None = None
        self._types = types
        self._local = local
        self._receiver = Receiver(types)
        self._header: tuple[int | None, bytes] | None = None
        self._header_receiver = b""
        self._now_ms: int | None = None
        self._gnss_has_fix = True

    def read(self, line: bytes, arrived_ms: int | None = None) -> list[Entry]:
        if arrived_ms:
            self._now_ms = arrived_ms
        if b"{" in line and (entries := self._read_objects(line)):
            return entries
        if b"*" not in line or (self.table and b"VD" not in line):
            self.table = PositionTable.from_heading(line) or self.table
            if self.table:
                return [self._read_row(self.table, line)]
        pieces = lines.sentences(line)
        if len(pieces) == 1:
            return [self._read_sentence(line, *self._stamp(line))]
        found = [self._stamp(piece) for piece in pieces]
        shared = self._header or next((stamp for stamp in found if stamp[0] is not None), None)
        entries = []
        for piece, stamp in zip(pieces, found, strict=True):
            shared = stamp if stamp[0] is not None else shared
            entries.append(self._read_sentence(piece, *(shared or stamp)))
        return entries

    def pass_over(self, count: int) -> None:
        """Notes that this many lines have gone by unread."""
        self._header = None
        self._receiver.pass_over(count)

    def glance(self, line: bytes) -> int | None:
        """A line's stamp, with a local time read as if it were UTC. The reader's state does not change."""
        if b"{" in line and (item := json_objects.parse(line)) and (stamp_ms := item.stamp_ms(stamps.as_utc)):
            return stamp_ms
        if self.table and (row := self.table.row(line)):
            return position_tables.time_ms(row, stamps.as_utc)
        return stamps.line_time_ms(line) if len(line) <= MAX_LINE_BYTES else None

    def _stamp(self, piece: bytes) -> tuple[int | None, bytes]:
        return stamps.time_and_receiver(piece, self._local) if len(piece) <= MAX_LINE_BYTES else (None, b"")

    def _read_sentence(self, piece: bytes, stamp_ms: int | None, receiver: bytes) -> Entry:
        header, self._header = self._header, None
        if header and stamp_ms is None:
            stamp_ms, receiver = header
        if len(piece) > MAX_LINE_BYTES:
            return Entry("unknown")
        if (whole_report := _WHOLE_AID_REPORT.search(piece)) and (heard := _aid_report(whole_report[0])):
            self._receiver.pass_over(1)
            return Entry("ais", stamp_ms, receiver, heard)
        entry = Entry("sentence", stamp_ms, receiver)
        try:
            fragment = framing.parse(piece)
        except ProtocolError as error:
            self.lost[error.code] += bool(AID_SENTENCE.search(piece))
            return entry
        if fragment is None:
            return self._read_other(piece, entry)
        # A $PGHP line stands before the first fragment, and speaks for those that follow it.
        if header or fragment.number == 1:
            self._header_receiver = header[1] if header else b""
        entry.kind = "ais"
        if whole := self._join(fragment, entry):
            try:
                entry.heard = framing.decode(whole)
            except ProtocolError as error:
                entry.kind = "sentence"
                self.lost[error.code] += len(whole) * bool(is_aid_data(whole[0].data))
        return entry

    def _join(self, fragment: Fragment, entry: Entry) -> list[Fragment] | None:
        """Gives the entry its message's stamp and receiver, which may stand on the first fragment alone."""
        if fragment.total == 1:
            return self._receiver.join(fragment)
        fragment = replace(fragment, stamp_ms=entry.stamp_ms, receiver=entry.receiver)
        refused_before = self._receiver.refused
        try:
            whole = self._receiver.join(fragment, self._header_receiver, entry.stamp_ms or self._now_ms)
        except ProtocolError:
            whole = None
        # An aid's first fragment counts as lost until the rest has come.
        self.lost["FRAGMENT"] += fragment.number == 1 and bool(is_aid_data(fragment.data))
        self.lost["FRAGMENT"] += self._receiver.refused - refused_before
        if whole:
            self.lost["FRAGMENT"] -= bool(is_aid_data(whole[0].data))
            entry.stamp_ms = whole[0].stamp_ms if entry.stamp_ms is None else entry.stamp_ms
            entry.receiver = entry.receiver or whole[0].receiver
        elif fragment.number > 1 and not entry.receiver:
            entry.stamp_ms = None  # it is not known which receiver's clock gave the stamp
        return whole

    def _read_other(self, piece: bytes, entry: Entry) -> Entry:
        if b"$PGHP" in piece:
            self._header = (entry.stamp_ms, entry.receiver) if stamps.pghp(piece) else None
            return Entry("sentence")
        if not _ANY_SENTENCE.search(piece):
            entry.kind = "unknown"
            self.lost["FRAMING"] += bool(AID_OBJECT.search(piece))
        elif b"RMC," in piece:
            self._gnss_has_fix = not _VOID_RMC.search(piece)
            entry.gnss_ms = stamps.rmc_time_ms(piece)
        elif self._gnss_has_fix:
            entry.gnss_ms = stamps.zda_time_ms(piece)
        self._now_ms = entry.gnss_ms or self._now_ms
        return entry

    def _read_objects(self, line: bytes) -> list[Entry]:
        """The entries of a line of JSON. Empty if it holds no object that we know."""
        whole = json_objects.parse(line)
        found = (
            [(line, whole)] if whole else [(part, json_objects.parse(part)) for part in lines.objects(line)]
        )
        entries: list[Entry] = []
        for piece, item in found:
            if item:
                stamp_ms = item.stamp_ms(self._local) or stamps.leading_time_ms(line[:64], self._local)
                entries += self._read_object(piece, item, stamp_ms, str(item.station_id).encode())
        return entries

    def _read_object(
        self, piece: bytes, item: JsonObject, stamp_ms: int | None, receiver: bytes
    ) -> list[Entry]:
        if sentences := item.sentences:
            outer = self._receiver
            if len(sentences) > 1:
                # The object holds a whole message, so its fragments must not be joined with any from other lines.
                self._receiver = Receiver(self._types)
            entries = [self._read_sentence(sentence, stamp_ms, receiver) for sentence in sentences]
            self._receiver = outer
            return entries
        if not item.has_message:
            kind: Kind = "sentence" if item.kind in ("AIS", "TPV") else "unknown"
            return [Entry("gpsd greeting" if item.is_gpsd_greeting else kind, stamp_ms, gnss_ms=item.gnss_ms)]
        entry = Entry("ais", stamp_ms, receiver)
        if self._types is None or _TYPE_CHARACTERS.get(item.type or 0, b"?") in self._types:
            try:
                message = (
                    json_objects.decode_weather(item, piece) if item.type == 8 else json_objects.decode(item)
                )
                entry.heard = Heard(message, (piece.strip(),), own=False) if message else None
            except ProtocolError as error:
                entry.kind = "sentence"
                self.lost[error.code] += item.type in (6, 21)
        return [entry]

    def _read_row(self, table: PositionTable, line: bytes) -> Entry:
        if (row := table.row(line)) is None:
            self.lost["FRAMING"] += bool(position_tables.AID_ROW.search(line))
            return Entry("unknown")
        entry = Entry("ais", position_tables.time_ms(row, self._local))
        try:
            if report := position_tables.aid_report(row):
                entry.heard = Heard(report, (line.strip(),), own=False)
        except ProtocolError as error:
            entry.kind = "sentence"
            self.lost[error.code] += 1
        return entry
