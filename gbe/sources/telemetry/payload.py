"""A message as it came, its body as a document, and the paths that lead into both."""

import codecs
import json
import re
from collections.abc import Callable
from typing import Any
from urllib.parse import parse_qsl

import msgspec
from msgspec import Struct

from gbe.settings.telemetry import Paths

MAX_BODY_BYTES = 65_536
MAX_DEPTH = 32
_SHOWN_CHARACTERS = 60
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_JSON_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"{}[]"))
_decode_json = msgspec.json.Decoder().decode

Document = dict[str, Any]


class Unreadable(ValueError):
    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}")
        self.field = field


class TooLarge(Unreadable):
    def __init__(self) -> None:
        super().__init__("body", f"it is larger than {MAX_BODY_BYTES} bytes")


class Message(Struct, frozen=True, gc=False):
    body: bytes
    query: str = ""
    topic: str = ""
    # The broker has kept it, for who knows how long.
    retained: bool = False
    # MQTT's number for this delivery, which stays the same when it is made again.
    packet_id: int = 0
    redelivered: bool = False


def shown(value: Any) -> str:
    """Short, and safe for a log or a terminal."""
    text = json.dumps(value)
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}..."


def query_without_token(query: str) -> str:
    return "&".join(pair for pair in query.split("&") if not pair.startswith("token="))


def read_document(message: Message, forms: bool) -> Document:
    body = message.body
    if len(body) > MAX_BODY_BYTES:
        raise TooLarge
    if not body.startswith(b"{"):
        if body.startswith(_UTF16_MARKS):
            body = body.decode("utf-16", "replace").encode()
        body = body.removeprefix(codecs.BOM_UTF8).strip()
        if forms and not body.startswith((b"{", b"[")):
            return _read_form(body.decode(errors="replace")) | _read_form(message.query)
    document = _read_json(body)
    if not isinstance(document, dict):
        raise Unreadable("body", f"it must be one JSON object, and is {shown(document)}")
    return document


def _read_form(text: str) -> Document:
    return dict(parse_qsl(text, errors="replace"))


def _read_json(body: bytes) -> Any:
    if body.count(b"{") + body.count(b"[") > MAX_DEPTH:
        depth = 0
        for bracket in _JSON_STRING.sub(b"", body).translate(None, _ALL_BUT_BRACKETS):
            if (depth := depth + (1 if bracket in b"{[" else -1)) > MAX_DEPTH:
                raise Unreadable("body", f"it is nested deeper than {MAX_DEPTH} levels")
    try:
        return _decode_json(body)
    except ValueError:
        pass
    # A NaN, or a name in a legacy code page, must not cost the report unless it is in a mapped field.
    try:
        return json.loads(body.decode(errors="replace"), strict=False)
    except json.JSONDecodeError as error:
        raise Unreadable("body", f"it is not JSON: {error}" if body else "it is empty") from None
    except ValueError:
        raise Unreadable("body", "it holds a number with thousands of digits") from None


def _nth(items: list[Any], place: int) -> Any:
    return items[place] if -len(items) <= place < len(items) else None


_ENVELOPE: dict[str, Callable[[Message], Any]] = {
    "$topic": lambda message: message.topic and message.topic.split("/"),
    "$query": lambda message: message.query and _read_form(message.query),
}


class Path:
    """Keys joined by dots. A number picks from a list, or from a text's comma-separated parts."""

    __slots__ = ("_steps", "envelope", "text")

    def __init__(self, text: str) -> None:
        keys = [key.replace("\\.", ".") for key in re.split(r"(?<!\\)\.", text)]
        if not all(keys):
            raise ValueError(f"{text!r} is not a path, such as position.attributes.in1")
        self.text = text
        self.envelope = _ENVELOPE[keys.pop(0)] if keys[0] in _ENVELOPE else None
        self._steps = [(key, int(key) if re.fullmatch(r"-?[0-9]{1,6}", key) else None) for key in keys]

    def find(self, document: Document, message: Message) -> Any:
        """None where there is no value, or only null or empty text."""
        value: Any = document if self.envelope is None else self.envelope(message)
        for key, place in self._steps:
            if type(value) is dict:
                value = value.get(key)
            elif place is None:
                return None
            elif type(value) is list:
                value = _nth(value, place)
            elif type(value) is str:
                value = _nth(value.split(","), place)
            else:
                return None
        return None if value == "" else value


def parse_paths(paths: Paths) -> tuple[Path, ...]:
    if not paths:
        raise ValueError("it has no path")
    return (Path(paths),) if isinstance(paths, str) else tuple(map(Path, paths))


def first_found(paths: tuple[Path, ...], document: Document, message: Message) -> tuple[Path, Any] | None:
    for path in paths:
        if (value := path.find(document, message)) is not None:
            return path, value
    return None
