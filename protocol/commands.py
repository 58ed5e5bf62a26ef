"""The exchange that follows STORED: commands, answers and firmware. See docs/reference/controller-protocol.md."""

import base64
from typing import Literal

from msgspec import Struct

from protocol import nmea
from protocol.nmea import ProtocolError
from protocol.signing import SignedLines

CHUNK_BYTES = 256
WINDOW_BYTES = 16 * CHUNK_BYTES
MAX_IMAGE_BYTES = 16 * 1024 * 1024
REMEMBERED_ANSWERS = 32
# The controller restarts once the session is over, so no command may follow these in it.
RESTARTING_VERBS = ("reset", "activate-firmware")

Outcome = Literal["DONE", "FAILED", "UNSEEN"]


class Command(Struct, frozen=True):
    id: str
    verb: str
    arguments: tuple[str, ...] = ()


class Inquiry(Struct, frozen=True):
    """Asks what came of a command, without giving it."""

    id: str


class Answer(Struct, frozen=True):
    id: str
    outcome: Outcome
    detail: str = ""


class Need(Struct, frozen=True):
    id: str
    offset: int


class Chunk(Struct, frozen=True):
    offset: int
    data: bytes


Message = Command | Inquiry | Answer | Need | Chunk


def _encode(message: Message) -> tuple[str, ...]:
    match message:
        case Command(id_, verb, arguments):
            return "CMD", id_, verb, *map(nmea.escape, arguments)
        case Inquiry(id_):
            return "ASK", id_
        case Answer(id_, outcome, detail):
            return "ANSWER", id_, outcome, nmea.escape_within(detail, 400)
        case Need(id_, offset):
            return "NEED", id_, str(offset)
        case Chunk(offset, data):
            return "CHUNK", str(offset), base64.b64encode(data).decode()


def _decode(fields: list[str]) -> Message:
    match fields:
        case ["PTFC", "CMD", id_, verb, *arguments]:
            return Command(id_, verb, tuple(map(nmea.unescape, arguments)))
        case ["PTFC", "ASK", id_, *_]:
            return Inquiry(id_)
        case ["PTFC", "ANSWER", id_, "DONE" | "FAILED" | "UNSEEN" as outcome, *rest]:
            return Answer(id_, outcome, nmea.unescape(rest[0]) if rest else "")
        case ["PTFC", "NEED", id_, offset, *_]:
            return Need(id_, nmea.parse_integer(offset, "offset", MAX_IMAGE_BYTES))
        case ["PTFC", "CHUNK", offset, data, *_]:
            try:
                decoded = base64.b64decode(data, validate=True)
            except ValueError:
                raise ProtocolError("FIELD", "a chunk is not base64") from None
            return Chunk(nmea.parse_integer(offset, "offset", MAX_IMAGE_BYTES), decoded)
    raise ProtocolError("FIELD", f"cannot read {','.join(fields)[:40]!a}")


class Chain:
    """Signs and checks the lines of one exchange, on either side.

    It begins with END's MAC, which covers the server's nonce and the controller's challenge.
    """

    __slots__ = ("_lines",)

    def __init__(self, key: str, end_mac: str) -> None:
        self._lines = SignedLines(key, end_mac)

    def seal(self, message: Message) -> bytes:
        return self._lines.frame("PTFC", *_encode(message))

    def open(self, line: bytes) -> Message:
        """Checks the MAC of a line, given without its ending, and returns its message."""
        return _decode(self._lines.unframe(line))


def chunks(offset: int, window: bytes) -> list[Chunk]:
    return [Chunk(offset + at, window[at : at + CHUNK_BYTES]) for at in range(0, len(window), CHUNK_BYTES)]
