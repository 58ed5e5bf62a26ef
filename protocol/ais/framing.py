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
FRAGMENT_LIFE_SENTENCES = 64
_FRAGMENT_LIFE_MS = 10_000

_ADDRESS = re.compile(rb"![A-Z][A-Z0-9]VD[MO],")
_SENTENCE = re.compile(
    rb"!((..VD[MO]),([1-9]),([1-9]),([0-9]{0,2}),([A-Za-z0-9]?),([0-W`-w]{0,200}),([0-5]))\*([0-9A-Fa-f]{2})"
)
_TAG_BLOCK = re.compile(rb"\\([^\\*]*)\*([0-9A-Fa-f]{2})\\")
# The group of NMEA 4.0, as in 1G2:100. Later versions write g:1-2-100.
_OLD_GROUP = re.compile(rb"[0-9]+G[0-9]+")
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
    stamp_ms: int | None = None
    receiver: bytes = b""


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
        if nmea.checksum(body) == int(digits, 16):
            for field in body.split(b","):
                name, _, value = field.partition(b":")
                found[name] = value
    return found


def trailing_station(after: bytes) -> bytes:
    """The receiver that the US Coast Guard's fields name after a sentence."""
    return found[1] if (found := _TRAILING_STATION.search(after)) else b""


class _Unfinished(Struct, gc=False):
    place: int
    moment_ms: int | None
    link: Hashable
    # The receiver and the sentence group, each empty where the line does not name it.
    names: tuple[bytes, bytes]
    parts: list[Fragment]
    wanted: bool
    # True once a fragment has come that could belong to this message or to another.
    spoiled: bool = False


class Receiver:
    """Turns sentences into messages. A fragment joins a message only if it can belong to no other."""

    def __init__(self, types: bytes | None = None) -> None:
        """With `types`, only messages whose data begins with one of those characters are decoded."""
        # How many fragments could have belonged to an aid's message, and also to another.
        self.refused = 0
        self._types = types
        # It includes unwanted messages, whose later fragments would otherwise be joined to wanted ones.
        self._unfinished: list[_Unfinished] = []
        self._sentences_seen = 0

    @property
    def waiting(self) -> bool:
        """Whether some message still lacks a fragment."""
        return any(message.wanted and not message.spoiled for message in self._unfinished)

    def read(self, line: bytes, source: Hashable = None) -> Heard | None:
        """The message that this line completes, if it is of a kind that we use."""
        fragment = parse(line)
        whole = self.join(fragment, source) if fragment else None
        return decode(whole) if whole else None

    def pass_over(self, sentences: int) -> None:
        self._sentences_seen += sentences
        unfinished = self._unfinished
        while unfinished and unfinished[0].place < self._sentences_seen - FRAGMENT_LIFE_SENTENCES:
            del unfinished[0]

    def join(
        self, fragment: Fragment, source: Hashable = None, moment_ms: int | None = None
    ) -> list[Fragment] | None:
        """All fragments of the message, if this is its last. Raises for a fragment that continues no message."""
        self.pass_over(1)
        wanted = self._types is None or fragment.data[:1] in self._types
        if fragment.total == 1:
            return [fragment] if wanted else None
        link = (source, fragment.address, fragment.channel, fragment.sequence, fragment.total)
        if fragment.number == 1:
            self._begin(
                _Unfinished(self._sentences_seen, moment_ms, link, _names(fragment), [fragment], wanted)
            )
            return None
        if not (owners := self._possible_owners(fragment, link)):
            if self._types is None:
                raise ProtocolError("FRAGMENT", "a fragment came without the one before it")
            return None
        # Copies of one message, from several receivers, may take each other's fragments.
        if len({tuple([part.data for part in owner.parts]) for owner in owners}) > 1:
            for owner in owners:
                owner.spoiled = True
        message = owners[-1]
        message.parts.append(fragment)
        if message.spoiled:
            self.refused += any(messages.is_aid_data(owner.parts[0].data) for owner in owners)
        if fragment.number < fragment.total:
            return None
        self._unfinished = [other for other in self._unfinished if other is not message]
        return message.parts if message.wanted and not message.spoiled else None

    def _begin(self, message: _Unfinished) -> None:
        # Forget old unfinished messages, so that they cannot be mistaken for the start of this one.
        self._unfinished = [
            other
            for other in self._unfinished
            if other.link != message.link or not _long_apart(other.moment_ms, message.moment_ms)
        ]
        self._unfinished.append(message)

    def _possible_owners(self, fragment: Fragment, link: Hashable) -> list[_Unfinished]:
        names = _names(fragment)
        owners = [
            message
            for message in self._unfinished
            if message.link == link
            and len(message.parts) == fragment.number - 1
            and not _long_apart(message.parts[0].stamp_ms, fragment.stamp_ms)
            # Often only the first sentence names its receiver.
            and all(
                one == other or not (one and other) for one, other in zip(message.names, names, strict=True)
            )
        ]
        return [owner for owner in owners if any(names) and owner.names == names] or owners


def _long_apart(one_ms: int | None, other_ms: int | None) -> bool:
    return one_ms is not None and other_ms is not None and abs(one_ms - other_ms) > _FRAGMENT_LIFE_MS


def _names(fragment: Fragment) -> tuple[bytes, bytes]:
    if station := trailing_station(fragment.after):
        return station, b""
    fields = tags(fragment.before)
    old_group = next((value for name, value in fields.items() if _OLD_GROUP.fullmatch(name)), b"")
    return fields.get(b"s", b""), fields.get(b"g", old_group).rpartition(b"-")[2]


def decode(fragments: list[Fragment]) -> Heard | None:
    last = fragments[-1]
    message = messages.decode(b"".join([part.data for part in fragments]), last.fill_bits)
    if message is None:
        return None
    return Heard(message, tuple([part.sentence for part in fragments]), last.address.endswith(b"O"))
