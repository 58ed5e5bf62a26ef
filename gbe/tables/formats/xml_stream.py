"""Reading XML from strangers: piece by piece, within limits, and with no DTD, so no entity of any kind."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO, Any
from xml.etree.ElementTree import Element, XMLPullParser
from xml.parsers import expat

from gbe.tables import limits

_CHUNK = 2**16
_TAGS = 6 * limits.CELLS
# What lies between two wanted elements is held in memory.
_TAGS_HELD = 1_000_000
_BYTES_HELD = 50_000_000
_DECLARATION = re.compile(r"\s*(<\?xml[^>]{0,200}\?>)?")
_DECLARED_ENCODING = re.compile(rb"""\s{0,200}<\?xml[^>]{0,100}encoding=["']([\w-]{1,40})""")


class HasDtd(ValueError):
    def __init__(self) -> None:
        super().__init__("it has a DTD, which could name other files")


def local_name(tag: str) -> str:
    return tag.rpartition("}")[2]


def declared_encoding(content: bytes) -> str | None:
    """None if it names none, or one that a file which can be read as ASCII cannot be in."""
    found = _DECLARED_ENCODING.match(content)
    try:
        name = codecs.lookup(found[1].decode()).name if found else None
    except LookupError:
        return None
    return None if name is None or name.startswith(("utf-16", "utf-32")) else name


def as_utf8(text: str) -> bytes:
    """With a new declaration, since the old one may name another encoding. Lines keep their numbers."""
    found = _DECLARATION.match(text)
    assert found is not None
    return (
        '<?xml version="1.0" encoding="UTF-8"?>' + "\n" * found[0].count("\n") + text[found.end() :]
    ).encode(errors="replace")


class _Prologue:
    """Watches what comes before the first element."""

    def __init__(self) -> None:
        self.root = ""
        self._parser = expat.ParserCreate(namespace_separator="}")
        self._parser.StartDoctypeDeclHandler = self._refuse
        self._parser.StartElementHandler = self._note

    def _refuse(self, *_: Any) -> None:
        raise HasDtd

    def _note(self, tag: str, _attributes: Any) -> None:
        self.root = self.root or local_name(tag)

    def feed(self, chunk: bytes) -> None:
        if not self.root:
            self._parser.Parse(chunk, not chunk)


def root_name(content: bytes) -> str:
    prologue, stream = _Prologue(), io.BytesIO(content)
    while not prologue.root:
        limits.check(stream.tell(), _CHUNK * 16, "bytes before the first XML element")
        prologue.feed(stream.read(_CHUNK))
    return prologue.root


def elements(stream: IO[bytes], *names: str) -> Iterator[Element]:
    """Each element of these names, in any namespace, once it is whole. It is emptied afterwards.

    With no names, only the root. Raises HasDtd, TooLarge and the parser's own errors.
    """
    prologue = _Prologue()
    parser: XMLPullParser[Element] = XMLPullParser()
    endings = tuple(f"}}{name}" for name in names)
    count = tags = tags_held = bytes_held = 0
    element: Any = None
    # The parser starts an unfinished tag again with each chunk, so chunks grow while it is in one.
    while chunk := stream.read(max(_CHUNK, bytes_held // 4)):
        prologue.feed(chunk)
        new_tags = chunk.count(b"<")
        tags, tags_held, bytes_held = tags + new_tags, tags_held + new_tags, bytes_held + len(chunk)
        limits.check(tags, _TAGS, "XML tags")
        limits.check(tags_held, _TAGS_HELD, "XML tags in one row")
        limits.check(bytes_held, _BYTES_HELD, "bytes in one row")
        parser.feed(chunk)
        event: Any
        for event in parser.read_events():
            element = event[1]
            if element.tag.endswith(endings) or element.tag in names:
                count, tags_held, bytes_held = count + 1, 0, 0
                yield element
                element.clear()
        limits.check(count, limits.ROWS_WITH_EMPTY, "rows or texts, empty ones included")
    parser.close()
    for event in parser.read_events():
        element = event[1]
        if element.tag.endswith(endings) or element.tag in names:
            yield element
    if not names:
        yield element
