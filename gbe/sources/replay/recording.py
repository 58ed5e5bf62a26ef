"""Reading a recording's lines, however it was saved."""

import codecs
import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from gbe.sources.replay import formats
from gbe.sources.replay.unpacking import Chunks, Member, Unreadable, members
from protocol.ais.lines import LineCutter

_CAPTURE_SIGN = b"$PTFC,"
# The names of files that an archive may hold beside its recordings, such as a licence.
_ENCLOSURE = re.compile(r"read_?me.*|licen[cs]e.*|copying|.*\.(?:md|pdf|xml|html)", re.IGNORECASE)
_BYTES_TO_TELL_A_CAPTURE = 256 * 1024


def recordings(path: Path, on_progress: Callable[[int], None]) -> Iterator["Recording"]:
    """A recording for each file of an archive. Read each before asking for the next."""
    for member in members(path, on_progress):
        yield Recording(path, on_progress, member)


class Recording:
    """One recording: plain or packed, UTF-8 or UTF-16, with any line ending. It is read once, so a pipe works."""

    def __init__(self, path: Path, on_progress: Callable[[int], None], member: Member | None = None) -> None:
        """Reads one `member` of an archive or, without one, all that the path holds."""
        # Set if the file breaks off or is of a kind that is not read. What came before is still good.
        self.fault: str | None = None
        self.name = member.name if member else str(path)
        chunks = self._chunks(iter([member]) if member else members(path, on_progress))
        self.head = b""
        while len(self.head) < _BYTES_TO_TELL_A_CAPTURE and (chunk := next(chunks, None)) is not None:
            self.head += chunk
        self.is_controller_capture = _CAPTURE_SIGN in self.head
        empty = not self.head and not self.fault
        self.is_enclosure = bool(member and member.entry and (empty or _ENCLOSURE.fullmatch(member.entry)))
        self._chunks_left = itertools.chain([self.head], chunks)

    def chunks(self) -> Iterator[bytes]:
        """The content in chunks. Use it in place of `lines` where long lines must not be cut short."""
        return self._chunks_left

    def lines(self) -> Iterator[bytes]:
        """The content as lines, with their endings."""
        return itertools.chain.from_iterable(self._blocks_of_lines())

    def _blocks_of_lines(self) -> Iterator[list[bytes]]:
        cutter = LineCutter()
        for chunk in self._chunks_left:
            lines = cutter.cut(chunk)
            # Files that were joined keep their byte-order marks in the middle.
            if codecs.BOM_UTF8[-1:] in chunk:
                lines = [line.replace(codecs.BOM_UTF8, b"") for line in lines]
            yield lines
        yield [cutter.rest.replace(codecs.BOM_UTF8, b"")]

    def _chunks(self, files: Iterator[Member]) -> Chunks:
        for file in files:
            try:
                if kind := formats.binary_format(file.head):
                    raise Unreadable(f"cannot be replayed: it is {kind}")
                if encoding := _wide_encoding(file.head):
                    yield from (text.encode() for text in codecs.iterdecode(file.chunks, encoding, "replace"))
                else:
                    yield from file.chunks
            except Unreadable as fault:
                self.fault = f"{file.name} {fault}"


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, every other byte of ASCII is zero.
    for zeros, letters, encoding in (
        (head[1:32:2], head[:32:2], "utf-16-le"),
        (head[:32:2], head[1:32:2], "utf-16-be"),
    ):
        if len(zeros) == 16 and not any(zeros) and all(letters):
            return encoding
    return None
