"""The controller's STATUS sentence."""

import re

from msgspec import Struct

from protocol import nmea
from protocol.nmea import ProtocolError

_FLASHERS = re.compile(r"[1W0F?]*")
_FLAGS = re.compile(r"[A-Z]*")
_POSITIONS = ("IN", "OUT", "NOFIX", "")
_VERSION_1_FIELDS = 6


class Status(Struct, frozen=True, gc=False):
    time_ms: int
    flashers: str
    position: str = ""
    volts: float | None = None
    temperature_c: float | None = None
    flags: str = ""
    heel_alert: bool | None = None
    heel_deg: float | None = None


def decode_status(fields: list[str], version: int) -> Status:
    """Reads a status from the fields that follow the word `STATUS`."""
    if len(fields) < _VERSION_1_FIELDS:
        raise ProtocolError("FIELD", f"STATUS needs {_VERSION_1_FIELDS} fields and has {len(fields)}")
    time, flashers, position, volts, temperature, flags = fields[:_VERSION_1_FIELDS]
    alert, degrees = [*fields[_VERSION_1_FIELDS:], "", ""][:2] if version >= 2 else ("", "")
    if not _FLASHERS.fullmatch(flashers):
        raise ProtocolError("FIELD", f"flashers {flashers[:20]!a} may hold only 1, W, 0, F and ?")
    if position not in _POSITIONS:
        raise ProtocolError("FIELD", f"position {position[:20]!a} is not IN, OUT or NOFIX")
    if not _FLAGS.fullmatch(flags):
        raise ProtocolError("FIELD", f"flags {flags[:20]!a} may hold only capital letters")
    return Status(
        nmea.parse_time(time),
        flashers,
        position,
        _reading(volts, "volts"),
        _reading(temperature, "temperature"),
        flags,
        nmea.parse_flag(alert, "heel alert") if alert else None,
        _reading(degrees, "heel"),
    )


def _reading(field: str, name: str) -> float | None:
    # Rounding keeps a run of zeros from underflowing the database's single-precision columns.
    return round(nmea.parse_decimal(field, name), 6) if field else None


def encode_status(status: Status, version: int) -> bytes:
    def decimal(value: float | None) -> str:
        return "" if value is None else f"{value:.1f}"

    fields = [
        nmea.format_time(status.time_ms),
        status.flashers,
        status.position,
        decimal(status.volts),
        decimal(status.temperature_c),
        status.flags,
    ]
    if version >= 2:
        fields += ["" if status.heel_alert is None else f"{status.heel_alert:d}", decimal(status.heel_deg)]
    return nmea.frame("PTFC", "STATUS", *fields)
