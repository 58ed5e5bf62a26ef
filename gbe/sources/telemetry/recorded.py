"""Messages from a file: JSON in any layout, query strings, or what `mosquitto_sub -v` prints."""

import re
from collections.abc import Iterable, Iterator

from gbe.sources.telemetry.payload import MAX_BODY_BYTES, Message, query_without_token

_LOOK_AHEAD_BYTES = 2 * MAX_BODY_BYTES
# Blank lines, the punctuation of a list, and the byte-order marks of files that were joined.
_BETWEEN = re.compile(rb"(?:[\s,\[\]]|\xef\xbb\xbf)*+")
# What may stand before an object: a topic, or an address with its query.
_ENVELOPE = re.compile(rb'[^{"\r\n]{1,8192}+(?<=[ \t])(?=\{)')
_LINE = re.compile(rb"[^\r\n]*")
_QUERY = re.compile(rb"(?:[^?=]*+\?)?([^\s?=&]++=.*?)(?: HTTP/[0-9].*)?")
# Strings, braces, and the start of what can only be the next message.
_TOKEN = re.compile(rb'"(?:[^"\\\r\n]++|\\.)*+"?|[{}]|[\r\n](?=\{|[^\s"{}\[\],][^{"\r\n]*+(?<= )\{)')
_UNINDENTED = re.compile(rb'\{\r?\n"')


def recorded_messages(chunks: Iterable[bytes]) -> Iterator[Message]:
    """Objects may share a line, span lines or stand in a list. What is none of the forms comes out as a body."""
    unread, text, place = iter(chunks), b"", 0
    while True:
        while len(text) - place < _LOOK_AHEAD_BYTES and (chunk := next(unread, None)) is not None:
            text, place = text[place:] + chunk, 0
        if (start := _end_of(_BETWEEN, text, place)) > place:
            place = start
            continue
        if place == len(text):
            return
        start = _end_of(_ENVELOPE, text, place)
        if text.startswith(b"{", start):
            end = _end_of_object(text, start)
            yield _message(text[place:start].strip(), text[start:end].rstrip())
        else:
            end = _end_of(_LINE, text, place)
            yield _without_json(text[place:end].strip())
        place = end


def _end_of(pattern: re.Pattern[bytes], text: bytes, place: int) -> int:
    found = pattern.match(text, place)
    return found.end() if found else place


def _end_of_object(text: bytes, start: int) -> int:
    """One that was cut off ends where the next begins at the margin."""
    depth, limit, margin = 0, min(len(text), start + _LOOK_AHEAD_BYTES), None
    for token in _TOKEN.finditer(text, start, limit):
        depth += (token[0] == b"{") - (token[0] == b"}")
        if depth == 0:
            return token.end()
        if margin is None and token[0] in b"\r\n":
            margin = token.end()
            # Without indentation its own parts begin at the margin too, so only a missing end tells.
            if not _UNINDENTED.match(text, start):
                break
    return margin or limit


def _message(envelope: bytes, body: bytes) -> Message:
    if query := _QUERY.fullmatch(envelope):
        return Message(body, query=query_without_token(query[1].decode(errors="replace")))
    return Message(body, topic=envelope.decode(errors="replace"))


def _without_json(line: bytes) -> Message:
    if _QUERY.fullmatch(line):
        return _message(line, b"")
    topic, _, body = line.partition(b" ")
    return _message(topic, body) if b"/" in topic else Message(line)
