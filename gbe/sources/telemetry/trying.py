"""What a message would become, field by field, for someone who is writing a mapping."""

from collections.abc import Iterator
from typing import Any

from gbe.runtime.clock import to_datetime
from gbe.sources.telemetry.adapter import trusted_time
from gbe.sources.telemetry.mapping import FIELDS, Field, Ignored, MappedMessage, Mapping
from gbe.sources.telemetry.payload import Document, Message, Unreadable, first_found, read_document, shown
from gbe.sources.telemetry.values import UNKNOWN, spelt

COLUMNS = ("field", "path", "found", "becomes")
Row = tuple[str, str | None, str | None, str]


def field_rows(mapping: Mapping, message: Message) -> Iterator[Row]:
    """Each field by itself, so that one mistake does not hide the next. Nothing if the body is unreadable."""
    try:
        document = read_document(message, mapping.preset.forms)
    except Unreadable:
        return
    readings = {field.name: field for field in mapping.readings.values()}
    for name, field in (dict.fromkeys(FIELDS) | mapping.fields | readings).items():
        if field is None:
            yield name, None, None, "not mapped"
        elif (found := first_found(field.paths, document, message)) is None:
            yield name, " or ".join(path.text for path in field.paths), None, field.if_missing or "not given"
        else:
            yield name, found[0].text, shown(found[1]), _meaning(mapping, field, document, message)


def _meaning(mapping: Mapping, field: Field, document: Document, message: Message) -> str:
    try:
        value: Any = field.read(document, message)
    except Unreadable:
        return f"{UNKNOWN} (this value is not mapped)" if field.name in ("light", "valid") else "unreadable"
    if value is None:
        return "not given"
    if field.name == "device":
        return f"{mapping.name}:{value}"
    if field.name in ("time", "fix_time", "server_time"):
        return to_datetime(value).isoformat()
    return value if isinstance(value, str) else spelt(value) or ""


def fate(mapping: Mapping, message: Message, now: int) -> str:
    """What would be done with it if it came now. Raises Unreadable."""
    try:
        reading = mapping.read(message)
    except Ignored as reason:
        return f"ignored: {reason}"
    remarks = [f"a report for the aid whose serial is {mapping.name}:{reading.device}", *_remarks(reading)]
    if (stamp := trusted_time(mapping, reading, now)) is None or stamp != reading.time:
        remarks.append("it is timed by its arrival" + " at the server" * (stamp is not None))
        if reading.time is not None and mapping.settings.trust_stamps:
            remarks.append("its own time is impossible, which raises wrong_clock")
    remarks += (f"dropped {fault}" for fault in reading.dropped)
    return "; ".join(remarks)


def _remarks(reading: MappedMessage) -> Iterator[str]:
    if reading.valid not in (True, None):
        yield "it has no valid fix"
    elif reading.fix_time is not None and reading.time is not None and reading.fix_time < reading.time:
        yield f"its fix is {(reading.time - reading.fix_time) / 1000:.0f} s older, and counts only if new and fresh"
