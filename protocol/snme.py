"""SNME, the sentences between GBE and an AIS Router. See docs/reference/snme.md."""

import re
from collections.abc import Callable

from msgspec import Struct

from protocol import nmea
from protocol.nmea import ProtocolError
from protocol.signing import SignedLines

_ID = re.compile(r"[A-Za-z0-9-]{1,32}")
_STATUS = re.compile(r"[0-9A-Fa-f]{2}")
_MAX_MMSI = 999_999_999
# With these two, the longest ATON sentence stays within the line limit.
_NAME_ROOM = 220
_TEXT_ROOM = 160
# The readings of a WEATHER sentence, in its order. Add one only at the end.
WEATHER_NAMES = (
    *("wind_kn", "gust_kn", "wind_direction_deg", "gust_direction_deg"),
    *("air_temperature_c", "humidity_percent", "dew_point_c", "air_pressure_hpa"),
    *("visibility_nm", "water_level_m", "current_kn", "current_direction_deg"),
    *("current_2_kn", "current_2_direction_deg", "current_2_depth_m"),
    *("current_3_kn", "current_3_direction_deg", "current_3_depth_m"),
    *("wave_height_m", "wave_period_s", "wave_direction_deg"),
    *("swell_height_m", "swell_period_s", "swell_direction_deg"),
    *("sea_state_beaufort", "water_temperature_c", "salinity_ppt"),
)


class Aton(Struct, frozen=True, gc=False):
    """All that a router needs for one message 21, and for messages 12 and 14 if there is safety text."""

    id: str
    mmsi: int
    aid_type: int
    name: str
    latitude: float
    longitude: float
    fix_time_ms: int | None
    off_position: bool
    status: int
    virtual: bool
    width_m: int
    safety_text: str
    # Whether the aid floats, for the types of aid that do not say.
    floating: bool = False


class WeatherReport(Struct, frozen=True):
    """All that a router needs for one message 8. It gets no answer, and an older router ignores it."""

    mmsi: int
    latitude: float
    longitude: float
    time_ms: int
    # By the names in WEATHER_NAMES.
    readings: dict[str, float]


class Ack(Struct, frozen=True):
    id: str
    time_ms: int


class Nack(Struct, frozen=True):
    id: str
    reason: str


class M12(Struct, frozen=True):
    id: str
    time_ms: int
    ship_mmsi: int


class M14(Struct, frozen=True):
    id: str
    time_ms: int


class Ping(Struct, frozen=True):
    wants_links: bool = False


class Pong(Struct, frozen=True):
    """The answer to a PING. If that asked, `links` names the router's connections and says which are up."""

    links: tuple[tuple[str, bool], ...] = ()


class Challenge(Struct, frozen=True):
    """The first line of a router that has a key. GBE's MACs begin with the nonce."""

    nonce: str


class Refused(Struct, frozen=True):
    """The router's last line to a connection that has not proved the key."""

    reason: str


Sentence = Aton | WeatherReport | Ack | Nack | M12 | M14 | Ping | Pong | Challenge | Refused


def encode(sentence: Sentence, signed: SignedLines | None = None) -> bytes:
    return (signed.frame if signed else nmea.frame)("PSNME", *_fields(sentence))


def _fields(sentence: Sentence) -> tuple[str, ...]:
    match sentence:
        case Aton():
            return (
                "ATON",
                sentence.id,
                f"{sentence.mmsi:09}",
                str(sentence.aid_type),
                nmea.escape_within(sentence.name, _NAME_ROOM),
                f"{sentence.latitude:.6f}",
                f"{sentence.longitude:.6f}",
                "" if sentence.fix_time_ms is None else nmea.format_time(sentence.fix_time_ms),
                f"{sentence.off_position:d}",
                f"{sentence.status:02X}",
                f"{sentence.virtual:d}",
                str(sentence.width_m),
                nmea.escape_within(sentence.safety_text, _TEXT_ROOM),
                *["1"] * sentence.floating,
            )
        case WeatherReport():
            place = f"{sentence.latitude:.6f}", f"{sentence.longitude:.6f}"
            values = (_reading(sentence.readings.get(name)) for name in WEATHER_NAMES)
            return "WEATHER", f"{sentence.mmsi:09}", *place, nmea.format_time(sentence.time_ms), *values
        case Ack():
            return "ACK", sentence.id, nmea.format_time(sentence.time_ms)
        case Nack():
            return "NACK", sentence.id, nmea.escape_within(sentence.reason, _TEXT_ROOM)
        case M12():
            return "M12", sentence.id, nmea.format_time(sentence.time_ms), f"{sentence.ship_mmsi:09}"
        case M14():
            return "M14", sentence.id, nmea.format_time(sentence.time_ms)
        case Ping():
            return ("PING", "LINKS") if sentence.wants_links else ("PING",)
        case Pong():
            return "PONG", *(f"{nmea.escape(name)}={up:d}" for name, up in sentence.links)
        case Challenge():
            return "CHALLENGE", sentence.nonce
        case Refused():
            return "REFUSED", nmea.escape_within(sentence.reason, _TEXT_ROOM)


def _reading(value: float | None) -> str:
    """No sensor's range reaches 10,000, and a wilder number could make the line too long."""
    return f"{value:.3f}".rstrip("0").removesuffix(".") if value is not None and abs(value) < 10_000 else ""


def decode(line: bytes, signed: SignedLines | None = None) -> Sentence:
    fields = (signed.unframe if signed else nmea.unframe)(line)
    kind = fields[1] if len(fields) > 1 else ""
    if kind not in _DECODERS or fields[0] != "PSNME":
        raise ProtocolError("SENTENCE", f"{','.join(fields[:2])[:20]!a} is not an SNME sentence")
    needed, decoder = _DECODERS[kind]
    if len(fields) - 2 < needed:
        raise ProtocolError("FIELD", f"{kind} needs {needed} fields and has {len(fields) - 2}")
    return decoder(fields[2:])


def _id(field: str) -> str:
    if not _ID.fullmatch(field):
        raise ProtocolError("FIELD", "an id is 1 to 32 letters, digits and dashes")
    return field


def _degrees(field: str, name: str, limit: int) -> float:
    value = nmea.parse_decimal(field, name)
    if abs(value) > limit:
        raise ProtocolError("FIELD", f"{name} {value} is beyond {limit} degrees")
    return value


def _aton(fields: list[str]) -> Aton:
    id_, mmsi, aid_type, name, latitude, longitude, fix, off, status, virtual, width, text = fields[:12]
    if not _STATUS.fullmatch(status):
        raise ProtocolError("FIELD", "status must be two hex digits")
    width_m = nmea.parse_decimal(width, "width") if width else 0
    if width_m < 0:
        raise ProtocolError("FIELD", "width cannot be negative")
    return Aton(
        id=_id(id_),
        mmsi=nmea.parse_integer(mmsi, "MMSI", _MAX_MMSI),
        aid_type=nmea.parse_integer(aid_type, "aid type", 31),
        name=nmea.unescape(name),
        latitude=_degrees(latitude, "latitude", 90),
        longitude=_degrees(longitude, "longitude", 180),
        fix_time_ms=nmea.parse_time(fix) if fix else None,
        off_position=nmea.parse_flag(off, "off position"),
        status=int(status, 16),
        virtual=nmea.parse_flag(virtual, "virtual"),
        width_m=round(width_m),
        safety_text=nmea.unescape(text),
        floating=fields[12:13] == ["1"],
    )


def _weather(fields: list[str]) -> WeatherReport:
    mmsi, latitude, longitude, time, *values = fields
    return WeatherReport(
        nmea.parse_integer(mmsi, "MMSI", _MAX_MMSI),
        _degrees(latitude, "latitude", 90),
        _degrees(longitude, "longitude", 180),
        nmea.parse_time(time),
        {
            name: nmea.parse_decimal(value, name)
            for name, value in zip(WEATHER_NAMES, values, strict=False)
            if value
        },
    )


def _m12(fields: list[str]) -> M12:
    return M12(_id(fields[0]), nmea.parse_time(fields[1]), nmea.parse_integer(fields[2], "MMSI", _MAX_MMSI))


def _pong(fields: list[str]) -> Pong:
    links = (field for field in fields if field.endswith(("=0", "=1")))
    return Pong(tuple((nmea.unescape(link[:-2]), link[-1] == "1") for link in links))


_DECODERS: dict[str, tuple[int, Callable[[list[str]], Sentence]]] = {
    "ATON": (12, _aton),
    "WEATHER": (4, _weather),
    "ACK": (2, lambda fields: Ack(_id(fields[0]), nmea.parse_time(fields[1]))),
    "NACK": (2, lambda fields: Nack(_id(fields[0]), nmea.unescape(fields[1]))),
    "M12": (3, _m12),
    "M14": (2, lambda fields: M14(_id(fields[0]), nmea.parse_time(fields[1]))),
    "PING": (0, lambda fields: Ping(fields[:1] == ["LINKS"])),
    "PONG": (0, _pong),
    "CHALLENGE": (1, lambda fields: Challenge(_id(fields[0]))),
    "REFUSED": (1, lambda fields: Refused(nmea.unescape(fields[0]))),
}
