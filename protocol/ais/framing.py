"""VDM and VDO sentences: finding them in a line, checking them, and joining their fragments."""

import re
from collections.abc import Hashable

from msgspec import Struct

from protocol import nmea
from protocol.ais import messages
from protocol.ais.messages import Message
from protocol.nmea import ProtocolError

MAX_LINE_BYTES = 1024
# Fragments of one message follow each other closely, even where many receivers are merged.
_FRAGMENT_LIFE_SENTENCES = 64

_ADDRESS = re.compile(rb"![A-Z][A-Z0-9]VD[MO],")
_SENTENCE = re.compile(
    rb"!((..VD[MO]),([1-9]),([1-9]),([0-9]{0,2}),([A-Za-z0-9]?),([0-W`-w]{0,200}),([0-5]))\*([0-9A-Fa-f]{2})"
)
_TAG_BLOCK = re.compile(rb"\\([^\\*]*)\*([0-9A-Fa-f]{2})\\")
_TRAILING_STATION = re.compile(rb",([rbB][^,\s]+)")


class Fragment(Struct, frozen=True, gc=False):
    sentence: bytes
    address: bytes
    total: int
    number: int
    sequence: bytes
    channel: bytes
    data: bytes
    fill_bits: int
    before: bytes
    after: bytes


class Heard(Struct, frozen=True, gc=False):
    """A message and its sentences. `own` marks a VDO: the station sent it, and did not receive it."""

    message: Message
    sentences: tuple[bytes, ...]
    own: bool
    # The receiver's time, if one came with the message on a live feed.
    stamp_ms: int | None = None


def parse(line: bytes) -> Fragment | None:
    """The VDM or VDO sentence in a line, whatever stands around it. None if there is none."""
    if not (address := _ADDRESS.search(line)):
        return None
    if not (found := _SENTENCE.match(line, address.start())):
        raise ProtocolError("FRAMING", "an AIS sentence is cut short or has a bad field")
    body, talker, total, number, sequence, channel, data, fill, digits = found.groups()
    if not nmea.has_checksum(body, digits):
        raise ProtocolError("CHECKSUM", "an AIS sentence has a bad checksum")
    if number > total or (number == b"1" and not data):
        raise ProtocolError("FRAMING", "an AIS sentence is empty or wrongly numbered")
    before, after = line[: found.start()], line[found.end() :]
    return Fragment(
        found[0], talker, int(total), int(number), sequence, channel, data, int(fill), before, after
    )


def tags(text: bytes) -> dict[bytes, bytes]:
    """The fields of the TAG blocks in `text`. A block with a bad checksum says nothing."""
    found = {}
    for body, digits in _TAG_BLOCK.findall(text):
        if nmea.has_checksum(body, digits):
            for field in body.split(b","):
                name, _, value = field.partition(b":")
                found[name] = value
    return found


class Receiver:
    """Turns lines into messages. Fragments join only if source, talker, channel and sequence all agree."""

    def __init__(self, types: bytes | None = None) -> None:
        """With `types`, only messages whose data begins with one of those characters are decoded."""
        self._types = types
        self._partial: dict[Hashable, tuple[int, list[Fragment]]] = {}
        self._group_sources: dict[bytes, bytes] = {}
        self._sentences_seen = 0

    @property
    def waiting(self) -> bool:
        """Whether a message is partly here."""
        return bool(self._partial)

    def read(self, line: bytes, source: Hashable = None) -> Heard | None:
        """The message that this line completes, if it is of a kind that we use."""
        fragment = parse(line)
        whole = self.join(fragment, source) if fragment else None
        return decode(whole) if whole else None

    def join(self, fragment: Fragment, source: Hashable = None) -> list[Fragment] | None:
        """All fragments of the message, once this is the last. Raises for one that follows nothing."""
        self._sentences_seen += 1
        if self._partial:
            self._expire()
        wanted = self._types is None or fragment.data[:1] in self._types
        if fragment.total == 1:
            return [fragment] if wanted else None
        key = (source, self._named_source(fragment), fragment.address, fragment.channel, fragment.sequence)
        # Even an unwanted message ends the one before it, whose tail it would otherwise supply.
        began, parts = self._partial.pop(key, (0, []))
        if fragment.number == 1:
            if wanted:
                self._partial[key] = self._sentences_seen, [fragment]
            return None
        if len(parts) != fragment.number - 1 or parts[0].total != fragment.total:
            if self._types is None:
                raise ProtocolError("FRAGMENT", "a fragment came without the one before it")
            return None
        parts.append(fragment)
        if fragment.number == fragment.total:
            return parts
        self._partial[key] = began, parts
        return None

    def _expire(self) -> None:
        oldest = self._sentences_seen - _FRAGMENT_LIFE_SENTENCES
        for key in [key for key, (began, _) in self._partial.items() if began < oldest]:
            del self._partial[key]

    def _named_source(self, fragment: Fragment) -> tuple[bytes, bytes]:
        """The receiver and the sentence group that the line itself names."""
        if station := _TRAILING_STATION.search(fragment.after):
            return station[1], b""
        fields = tags(fragment.before)
        source, group = fields.get(b"s", b""), fields.get(b"g", b"").rpartition(b"-")[2]
        if group and fragment.number == 1:
            self._group_sources.pop(group, None)
            self._group_sources[group] = source
            if len(self._group_sources) > _FRAGMENT_LIFE_SENTENCES:
                del self._group_sources[next(iter(self._group_sources))]
        # Usually only the first sentence of a group names its source.
        return source or self._group_sources.get(group, b""), group


def decode(fragments: list[Fragment]) -> Heard | None:
    last = fragments[-1]
    message = messages.decode(b"".join([part.data for part in fragments]), last.fill_bits)
    if message is None:
        return None
    return Heard(message, tuple([part.sentence for part in fragments]), last.address.endswith(b"O"))
