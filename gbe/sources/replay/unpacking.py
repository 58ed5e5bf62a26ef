"""The files that a path holds, however they are packed, each as a stream of chunks in constant memory."""

import bz2
import gzip
import io
import itertools
import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from gbe.errors import UserError

Chunks = Iterator[bytes]

_CHUNK_BYTES = 256 * 1024
# Small, because these readers unpack a whole piece at once, and it can grow tens of thousands of times.
_ZSTD_PIECE_BYTES = 256
_ZIP_PIECE_BYTES = 4096
_HEAD_BYTES = 4096
_DEEPEST_PACKING = 4
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
# The second is how a file from pzstd begins.
_ZSTD = (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18")
_STREAMS: dict[bytes, Callable[[Any], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda file: gzip.GzipFile(fileobj=file),
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ\0": lzma.LZMAFile,
    b"\x5d\0\0": lzma.LZMAFile,
}
_OFFICE_PARTS = {"[Content_Types].xml", "META-INF/manifest.xml"}
# zipfile raises RuntimeError for a method that it lacks, and ValueError for some damage.
_FAULTS = (
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)


class Unreadable(Exception):
    """A file cannot be read. The message says why, in words that follow the file's name."""


class Member(NamedTuple):
    name: str
    # Its first few thousand bytes, which `chunks` gives as well.
    head: bytes
    # Raises Unreadable where the file breaks off.
    chunks: Chunks
    # Its name in an archive, without the folder.
    entry: str = ""


def members(path: Path, on_progress: Callable[[int], None]) -> Iterator[Member]:
    """The files that a path holds. Read each before asking for the next. The path may be a pipe."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None

    def reporting(chunks: Chunks) -> Chunks:
        for chunk in chunks:
            yield chunk
            if file.seekable():
                on_progress(file.tell())

    with file:
        for member in _unpack(str(path), _chunks_of(file), 0, file if file.seekable() else None):
            yield member._replace(chunks=reporting(member.chunks))


def _unpack(name: str, chunks: Chunks, depth: int, seekable: IO[bytes] | None = None) -> Iterator[Member]:
    head, chunks = _peek(_explained(chunks))
    opener = next((opener for magic, opener in _STREAMS.items() if head.startswith(magic)), None)
    try:
        if depth > _DEEPEST_PACKING:
            raise Unreadable("is packed too many times over")
        if opener:
            yield from _unpack(name, _chunks_of(opener(_Joined(chunks))), depth + 1)
        elif head.startswith(_ZSTD):
            yield from _unpack(name, _from_zstd(chunks), depth + 1)
        elif head.startswith(_ZIP):
            yield from _from_zip(name, chunks, depth + 1, seekable)
        elif head[257:262] == b"ustar":
            yield from _from_tar(name, chunks, depth + 1)
        else:
            yield Member(name, head, chunks)
    except (Unreadable, *_FAULTS) as fault:
        yield Member(name, b"", _explained(_failing(fault)))


def _unpack_entry(archive: str, entry: str, chunks: Chunks, depth: int) -> Iterator[Member]:
    for member in _unpack(f"{entry} in {archive}", chunks, depth):
        yield member._replace(entry=member.entry or PurePosixPath(entry).name)


def _from_zip(name: str, chunks: Chunks, depth: int, file: IO[bytes] | None) -> Iterator[Member]:
    with ExitStack() as stack:
        if file is None:  # a zip's index is at its end
            file = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(_Joined(chunks), file)
        archive = stack.enter_context(zipfile.ZipFile(file))
        if _OFFICE_PARTS.intersection(archive.namelist()):
            raise Unreadable("cannot be replayed: it is a workbook or a document. Save a table of AIS as CSV")
        for entry in archive.infolist():
            if not entry.filename.endswith("/") and not _is_hidden(entry.filename):
                yield from _unpack_entry(name, entry.filename, _zipped(archive, entry), depth)


def _zipped(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Chunks:
    if entry.flag_bits & 1:
        raise Unreadable("cannot be replayed: it is locked with a password. Unpack it first")
    deflated = entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    try:
        file: Any = archive.open(entry)
    except NotImplementedError:
        raise Unreadable("cannot be replayed: its zip method is not supported. Unpack it first") from None
    with file:
        yield from _chunks_of(file, _CHUNK_BYTES if deflated else _ZIP_PIECE_BYTES)


def _from_tar(name: str, chunks: Chunks, depth: int) -> Iterator[Member]:
    packed = _Joined(chunks)
    with tarfile.open(fileobj=packed, mode="r|") as archive:
        for entry in archive:
            if entry.isfile() and not _is_hidden(entry.name):
                file: Any = archive.extractfile(entry)
                yield from _unpack_entry(name, entry.name, _chunks_of(file), depth)
    # The checksum of any packing around it comes last.
    while packed.read(_CHUNK_BYTES):
        pass


def _from_zstd(chunks: Chunks) -> Chunks:
    """Unpacks zstd, and raises if it is cut short, which zstandard's own stream reader would not report."""
    import zstandard

    decompressor, frame, file = zstandard.ZstdDecompressor(), None, _Joined(chunks)
    piece = b""
    while piece := piece or file.read(_ZSTD_PIECE_BYTES):
        frame = frame or decompressor.decompressobj()
        try:
            unpacked = frame.decompress(piece)
        except zstandard.ZstdError as error:
            raise ValueError(str(error)) from None
        yield from (unpacked[start : start + _CHUNK_BYTES] for start in range(0, len(unpacked), _CHUNK_BYTES))
        piece, frame = (frame.unused_data, None) if frame.eof else (b"", frame)
    if frame:
        raise EOFError("it ends in the middle of a zstd frame")


def _is_hidden(name: str) -> bool:
    """Whether this is one of the files that macOS adds to an archive by itself."""
    path = PurePosixPath(name)
    return "__MACOSX" in path.parts or path.name.startswith(("._", ".DS_Store"))


def _chunks_of(file: io.BufferedIOBase, size: int = _CHUNK_BYTES) -> Chunks:
    # read1 hands over all that precedes a fault, where read would lose its last chunk.
    return iter(lambda: file.read1(size), b"")


def _explained(chunks: Chunks) -> Chunks:
    try:
        yield from chunks
    except _FAULTS as fault:
        raise Unreadable(f"is damaged, and was read only up to there: {fault}") from None


def _failing(fault: BaseException) -> Chunks:
    yield from ()
    raise fault


def _peek(chunks: Chunks) -> tuple[bytes, Chunks]:
    """The first bytes, and the chunks from the start. An error in those bytes is raised when they are read."""
    head = b""
    try:
        while len(head) < _HEAD_BYTES and (chunk := next(chunks, None)) is not None:
            head += chunk
    except Unreadable as fault:
        chunks = _failing(fault)
    return head, itertools.chain([head] if head else [], chunks)


class _Joined(io.RawIOBase):
    """Chunks as a file."""

    def __init__(self, chunks: Chunks) -> None:
        self._chunks = chunks
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count
