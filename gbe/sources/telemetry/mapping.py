"""The one field mapping: a preset with a source's own rules on top, and what it reads in a message."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from msgspec import Struct
from msgspec.structs import replace

from gbe.errors import UserError
from gbe.settings.telemetry import FieldRule, Fields, IgnoreRule, Rule, SourceSettings, TelemetrySettings
from gbe.sources.telemetry.payload import (
    Document,
    Message,
    Path,
    Unreadable,
    first_found,
    parse_paths,
    read_document,
    shown,
)
from gbe.sources.telemetry.presets import preset
from gbe.sources.telemetry.values import READING, UNKNOWN, Convert, converter, spelt

FIELDS = Fields.__struct_fields__
_OF_THE_FIX = ("latitude", "longitude", "fix_time", "accuracy")
# Where these cannot be read, what was known before must not pass for true.
_UNKNOWN_IF_UNREADABLE = ("light", "valid")
_GATEWAY_TOLERANCE_MS = 2000


class MappedMessage(Struct, gc=False):
    """None is for what the message does not say. A state that it says unclearly is "unknown"."""

    device: str
    time: int | None = None
    latitude: float | None = None
    longitude: float | None = None
    fix_time: int | None = None
    valid: bool | str | None = None
    position: str | None = None
    light: str | None = None
    heel: float | None = None
    heel_alert: bool | str | None = None
    volts: float | None = None
    temperature: float | None = None
    low_battery: bool | str | None = None
    accuracy: float | None = None
    # When a server on the way received it.
    server_time: int | None = None
    # For each field that could not be read, its name and why.
    dropped: tuple[str, ...] = ()
    # The source's named readings. Never empty.
    readings: dict[str, float] | None = None


class Ignored(Exception):
    """The message is sound, and is no report. The text says how that is known."""


class Field(NamedTuple):
    name: str
    paths: tuple[Path, ...]
    convert: Convert
    if_missing: str | None

    def read(self, document: Document, message: Message) -> Any:
        for path in self.paths:
            if (value := path.find(document, message)) is not None:
                try:
                    return self.convert(value)
                except ValueError as error:
                    raise Unreadable(self.name, f"{shown(value)} at {path.text} {error}") from None
        return self.if_missing


def _fill(reading: MappedMessage, fields: list[Field], document: Document, message: Message) -> None:
    for field in fields:
        try:
            value = field.read(document, message)
        except Unreadable as error:
            reading.dropped += (str(error),)
            value = UNKNOWN if field.name in _UNKNOWN_IF_UNREADABLE else None
        setattr(reading, field.name, value)


def _add_readings(
    mapped: MappedMessage, fields: dict[str, Field], document: Document, message: Message
) -> None:
    readings = {}
    for name, field in fields.items():
        try:
            if (value := field.read(document, message)) is not None:
                readings[name] = value
        except Unreadable as error:
            mapped.dropped += (str(error),)
    mapped.readings = readings or None


class _Sieve:
    def __init__(self, rule: IgnoreRule) -> None:
        self._rule = rule
        self._paths = parse_paths(rule.path)
        self.needs_the_body = any(path.envelope is None for path in self._paths)

    def check(self, document: Document, message: Message) -> None:
        found, unless = first_found(self._paths, document, message), self._rule.unless
        if self._rule.absent:
            if found is None:
                raise Ignored(f"it has no {_either(self._paths)}")
        elif found is not None and (unless is None or spelt(found[1]) != spelt(unless)):
            raise Ignored(f"its {found[0].text} is {shown(found[1])}")


def _either(paths: tuple[Path, ...]) -> str:
    return " or ".join(path.text for path in paths)


def _rule_in_force(own: Rule, presets: Rule) -> FieldRule | None:
    if isinstance(presets, str):
        presets = FieldRule(presets)
    if own is None:
        return presets
    if isinstance(own, str):
        return FieldRule(own) if own else None
    return replace(own, path=presets.path) if own.path is None and presets else own


class Mapping:
    def __init__(self, settings: SourceSettings) -> None:
        self.settings = settings
        self.name = settings.name
        self.preset = preset(settings.format)
        self.fields = {field.name: field for field in self._mapped_fields()}
        self.readings = {name: self._reading(name, rule) for name, rule in settings.readings.items()}
        with self._naming("fields"):
            if "device" not in self.fields:
                raise ValueError("device must be mapped")
            if ("latitude" in self.fields) != ("longitude" in self.fields):
                raise ValueError("latitude and longitude must both be mapped, or neither")
        with self._naming("ignore"):
            sieves = list(map(_Sieve, self.preset.ignore if settings.ignore is None else settings.ignore))
        self._envelope_sieves = [sieve for sieve in sieves if not sieve.needs_the_body]
        self._body_sieves = [sieve for sieve in sieves if sieve.needs_the_body]
        every_field = (*self.fields.values(), *self.readings.values())
        roots = {path.text.partition(".")[0] for field in every_field for path in field.paths}
        self._reads_topic, self._reads_query = "$topic" in roots, "$query" in roots or self.preset.forms
        self._of_the_fix = [field for field in self.fields.values() if field.name in _OF_THE_FIX]
        self._others = [field for field in self.fields.values() if field.name not in ("device", *_OF_THE_FIX)]
        self._timed_by_gateway = self.preset.timed_by_gateway and settings.fields.time is None

    @contextmanager
    def _naming(self, key: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise UserError(f"telemetry source {self.name}: {key}: {error}") from None

    def _mapped_fields(self) -> Iterator[Field]:
        zone = ZoneInfo(self.settings.time_zone)
        for name in FIELDS:
            rule = _rule_in_force(getattr(self.settings.fields, name), getattr(self.preset.fields, name))
            if rule is not None:
                with self._naming(f"fields.{name}"):
                    if_missing = UNKNOWN if name == "valid" and not rule.optional else None
                    yield Field(name, parse_paths(rule.path or ()), converter(name, rule, zone), if_missing)

    def _reading(self, name: str, rule: FieldRule | str) -> Field:
        key, rule = f"readings.{name}", FieldRule(rule) if isinstance(rule, str) else rule
        with self._naming(key):
            return Field(key, parse_paths(rule.path or ()), converter(READING, rule, UTC), None)

    def read(self, message: Message) -> MappedMessage:
        """Raises Unreadable if it cannot tell whose message it is, or Ignored. A bad field is only dropped."""
        for sieve in self._envelope_sieves:
            sieve.check({}, message)
        document = read_document(message, self.preset.forms)
        # Before the other sieves, or a payload in the wrong format would pass for another event.
        if (device := self.fields["device"].read(document, message)) is None:
            raise self._without_device(document, message)
        for sieve in self._body_sieves:
            sieve.check(document, message)
        reading = MappedMessage(device)
        _fill(reading, self._others, document, message)
        if self.readings:
            _add_readings(reading, self.readings, document, message)
        # Beside "no fix", coordinates are placeholders, and need not be readable.
        if reading.valid in (True, None):
            _fill(reading, self._of_the_fix, document, message)
            if (reading.latitude is None) != (reading.longitude is None):
                self._drop_half_a_fix(reading, document, message)
        elif reading.valid == UNKNOWN and not self._speaks_of_a_fix(document, message):
            reading.valid = None
        if (
            self._timed_by_gateway
            and reading.server_time is not None
            and abs((reading.time or 0) - reading.server_time) > _GATEWAY_TOLERANCE_MS
        ):
            reading.time = reading.server_time
        return reading

    def _without_device(self, document: Document, message: Message) -> Unreadable:
        for version in self.preset.other_versions:
            if Path(version.path).find(document, message) is not None:
                return Unreadable("body", f"it is an event of {version.name}")
        return Unreadable("device", f"there is nothing at {_either(self.fields['device'].paths)}")

    def _drop_half_a_fix(self, reading: MappedMessage, document: Document, message: Message) -> None:
        lacking = self.fields["latitude" if reading.latitude is None else "longitude"]
        reading.latitude = reading.longitude = None
        if first_found(lacking.paths, document, message) is None:
            reading.dropped += (f"{lacking.name}: the fix has nothing at {_either(lacking.paths)}",)

    def _speaks_of_a_fix(self, document: Document, message: Message) -> bool:
        fields = (self.fields["valid"], *self._of_the_fix)
        return any(first_found(field.paths, document, message) for field in fields)

    def raw(self, message: Message) -> bytes:
        """For the journal: the body, behind the topic or the query if values are read from there."""
        if self._reads_topic and message.topic:
            return b" ".join((message.topic.encode(), message.body))
        if self._reads_query and message.query:
            return f"?{message.query}".encode(errors="replace") + (message.body and b" " + message.body)
        return message.body


def mapping_named(settings: TelemetrySettings, name: str, time_zone: str | None = None) -> Mapping:
    for source in settings.sources:
        if source.name.lower() == name.lower():
            return Mapping(replace(source, time_zone=time_zone or source.time_zone))
    names = ", ".join(source.name for source in settings.sources) or "none; is --config missing?"
    raise UserError(f"no telemetry source is named {name!r}; the settings have: {names}")
