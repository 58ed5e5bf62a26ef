"""The JSON that gpsd and AIS-catcher write, one object to a line."""

import msgspec
from msgspec import Struct

from protocol.ais import messages, stamps, weather
from protocol.ais.messages import BaseStationReport, Message, ShipPosition
from protocol.ais.stamps import LocalTime
from protocol.ais.weather import Field, Weather
from protocol.nmea import ProtocolError

# Unscaled, so that positions and voltages come as the whole numbers that were sent.
GPSD_WATCH = b'?WATCH={"enable":true,"json":true,"scaled":false};\n'

_STEPS_A_DEGREE = 600_000
_STEPS_A_VOLT = 20
_LEAST_MODE_WITH_A_FIX = 2


class JsonObject(Struct, gc=False):
    """The members that we use, of every class of object, under gpsd's names."""

    kind: str = msgspec.field(default="", name="class")
    proto_major: int | None = None
    mode: int = _LEAST_MODE_WITH_A_FIX
    time: str | int | float = ""

    nmea: list[str] | str = ""
    rxtime: str = ""
    rxuxtime: float | None = None
    station_id: int | str = ""

    type: int | None = None
    repeat: int = 0
    mmsi: int | None = None
    scaled: bool | None = None
    lat: int | float | None = None
    lon: int | float | None = None
    timestamp: str | int | float = ""

    aid_type: int = 0
    name: str = ""
    accuracy: bool = False
    to_bow: int = 0
    to_stern: int = 0
    to_port: int = 0
    to_starboard: int = 0
    epfd: int = 0
    second: int = 60
    off_position: bool = False
    regional: int = 0
    raim: bool = False
    virtual_aid: bool = False

    seqno: int = 0
    dest_mmsi: int = 0
    retransmit: bool = False
    dac: int = 0
    fid: int = 0
    data: str = ""
    ana_int: int | float | None = None
    ana_ext1: float = 0
    ana_ext2: float = 0
    racon: int = 0
    light: int = 0
    alarm: bool = False
    stat_ext: int = 0
    off_pos: bool = False

    @property
    def is_gpsd_greeting(self) -> bool:
        return self.kind == "VERSION" and self.proto_major is not None

    @property
    def has_message(self) -> bool:
        return self.kind == "AIS" and self.type is not None and self.mmsi is not None

    @property
    def sentences(self) -> list[bytes]:
        texts = self.nmea.split() if isinstance(self.nmea, str) else self.nmea
        return [text.encode() for text in texts]

    def stamp_ms(self, local: LocalTime) -> int | None:
        if self.rxuxtime is not None and abs(self.rxuxtime) < 1e12:
            return round(self.rxuxtime * 1000)
        if self.rxtime:
            return stamps.leading_time_ms(self.rxtime.encode())  # AIS-catcher writes UTC
        # In an object that has a `class`, these are a GNSS receiver's or a base station's times, and no stamp.
        return None if self.kind else stamps.leading_time_ms(str(self.time or self.timestamp).encode(), local)

    @property
    def gnss_ms(self) -> int | None:
        has_fix = self.kind == "TPV" and self.mode >= _LEAST_MODE_WITH_A_FIX
        return stamps.leading_time_ms(str(self.time).encode()) if has_fix else None


# Not strict, so that "21" and 21.0 are 21.
_DECODER = msgspec.json.Decoder(JsonObject, strict=False)


def parse(line: bytes) -> JsonObject | None:
    """The object in a line, whatever stands around it. None if it is no object that we know."""
    try:
        found = _DECODER.decode(line[line.find(b"{") : line.rfind(b"}") + 1])
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None
    return found if found.kind or found.nmea else None


def decode(found: JsonObject) -> Message | None:
    """The object's AIS message. An aid's is packed into bits again, to equal a copy that came as a sentence."""
    mmsi = found.mmsi or 0
    header = [(found.type or 0, 6), (found.repeat, 2), (mmsi, 30)]
    if found.type == 21:
        return _decode_fields([*header, *_aid_report(found)])
    if found.type == 6:
        address = [(found.seqno, 2), (found.dest_mmsi, 30), (found.retransmit, 1), (0, 1)]
        content = _binary_content(found)
        return _decode_fields([*header, *address, (found.dac, 10), (found.fid, 6), *content])
    if found.type == 4:
        return BaseStationReport(mmsi, stamps.leading_time_ms(str(found.timestamp).encode()))
    if found.type in messages.SHIP_TYPES:
        latitude, longitude = (steps / _STEPS_A_DEGREE for steps in _place_in_steps(found))
        return ShipPosition(mmsi, messages.position(latitude, longitude))
    return None


def decode_weather(found: JsonObject, line: bytes) -> Weather | None:
    """The weather in a message 8 that `parse` found in this line. Its many members are read only here."""
    if found.dac != weather.DAC or found.fid not in weather.LAYOUTS:
        return None
    try:
        members = msgspec.json.decode(line[line.find(b"{") : line.rfind(b"}") + 1])
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        raise ProtocolError("FRAMING", "an AIS object cannot be read") from None
    scaled = isinstance(found.lat, float) if found.scaled is None else found.scaled
    return weather.from_json(found.mmsi or 0, found.fid, members, scaled)


def _steps(found: JsonObject, value: float, steps_a_unit: int, example: float | None) -> int:
    scaled = isinstance(example, float) if found.scaled is None else found.scaled
    if not abs(value) < 2**31:
        raise ProtocolError("FRAMING", "a number in an AIS object is out of range")
    return round(value * steps_a_unit if scaled else value)


def _place_in_steps(found: JsonObject) -> tuple[int, int]:
    if found.lat is not None and found.lon is not None:
        north, east = (_steps(found, value, _STEPS_A_DEGREE, found.lat) for value in (found.lat, found.lon))
        if abs(north) <= 90 * _STEPS_A_DEGREE and abs(east) <= 180 * _STEPS_A_DEGREE:
            return north, east
    return 91 * _STEPS_A_DEGREE, 181 * _STEPS_A_DEGREE


def _aid_report(found: JsonObject) -> list[Field]:
    room = messages.NAME_FIELD_CHARACTERS
    text = found.name.upper()[: room + messages.NAME_EXTENSION_CHARACTERS].ljust(room, "@")
    name = [(ord(character if " " <= character <= "_" else "?") & 63, 6) for character in text]
    north, east = _place_in_steps(found)
    return [
        (found.aid_type, 5),
        *name[:room],
        *((found.accuracy, 1), (east % (1 << 28), 28), (north % (1 << 27), 27)),
        *((found.to_bow, 9), (found.to_stern, 9), (found.to_port, 6), (found.to_starboard, 6)),
        *((found.epfd, 4), (found.second, 6), (found.off_position, 1), (found.regional, 8)),
        *((found.raim, 1), (found.virtual_aid, 1), (0, 2)),
        *name[room:],
    ]


def _binary_content(found: JsonObject) -> list[Field]:
    """The content of a message 6. gpsd gives a GLA report of the usual length as fields, and others as bits:hex."""
    if found.ana_int is not None:
        volts = (found.ana_int, found.ana_ext1, found.ana_ext2)
        return [
            *((_steps(found, value, _STEPS_A_VOLT, found.ana_int), 10) for value in volts),
            *((found.racon, 2), (found.light, 2), (found.alarm, 1), (found.stat_ext, 8)),
            *((found.off_pos, 1), (0, 4)),
        ]
    if not found.data:
        return []
    length, _, digits = found.data.partition(":")
    try:
        content, bits = bytes.fromhex(digits), int(length)
        return [(int.from_bytes(content) >> len(content) * 8 - bits, bits)] if bits > 0 else []
    except ValueError:
        raise ProtocolError("FRAMING", "the data of an AIS object is not bits:hex") from None


def _decode_fields(fields: list[Field]) -> Message | None:
    number = length = 0
    for value, width in fields:
        if not 0 <= value < 1 << width:
            raise ProtocolError("FRAMING", "a field of an AIS object is out of range")
        number, length = number << width | value, length + width
    fill_bits = -length % 6
    number <<= fill_bits
    sixes = [number >> shift & 63 for shift in range(length + fill_bits - 6, -1, -6)]
    return messages.decode(bytes([six + (48 if six < 40 else 56) for six in sixes]), fill_bits)
