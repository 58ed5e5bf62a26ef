"""Reading a recording's lines, however it was saved."""

import codecs
import gzip
import itertools
import zlib
from collections.abc import Callable, Iterator
from io import BufferedReader
from pathlib import Path

from gbe.errors import UserError

_CHUNK_BYTES = 256 * 1024
_LONGEST_LINE_BYTES = 4096
_GZIP = b"\x1f\x8b"


class Recording:
    """Plain or gzip, UTF-8 or UTF-16, with any line ending. It is read once, so it may be a pipe."""

    def __init__(self, path: Path, on_progress: Callable[[int], None]) -> None:
        # Set if the file breaks off. What came before is still good.
        self.fault: str | None = None
        self._path = path
        self._on_progress = on_progress
        chunks = self._chunks()
        first = next(chunks, b"")
        self.is_controller_capture = b"$PTFC," in first
        self._chunks_left = itertools.chain([first], chunks)

    def lines(self) -> Iterator[bytes]:
        """With their endings."""
        return itertools.chain.from_iterable(self._blocks_of_lines())

    def _blocks_of_lines(self) -> Iterator[list[bytes]]:
        rest = b""
        for chunk in self._chunks_left:
            # Files that were joined keep their byte-order marks in the middle.
            text = (rest + chunk).replace(codecs.BOM_UTF8, b"")
            lines = text.splitlines(keepends=True)
            rest = b"" if text.endswith((b"\n", b"\r")) or not lines else lines.pop()[:_LONGEST_LINE_BYTES]
            yield lines
        yield [rest]

    def _chunks(self) -> Iterator[bytes]:
        try:
            file = self._path.open("rb")
        except OSError as error:
            raise UserError(f"cannot read {self._path}: {error.strerror}") from None
        with file:
            decoder = None
            try:
                for place, chunk in enumerate(self._unpacked(file)):
                    if place == 0 and chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                        decoder = codecs.getincrementaldecoder("utf-16")("replace")
                    yield decoder.decode(chunk).encode() if decoder else chunk
                    if file.seekable():
                        self._on_progress(file.tell())
            except (EOFError, OSError, zlib.error) as error:
                self.fault = f"{self._path} is damaged, and was read only up to there: {error}"

    @staticmethod
    def _unpacked(file: BufferedReader) -> Iterator[bytes]:
        # read1 hands over all that precedes a fault, where read would lose its last chunk.
        read = gzip.GzipFile(fileobj=file).read1 if file.peek(2).startswith(_GZIP) else file.read
        return iter(lambda: read(_CHUNK_BYTES), b"")
