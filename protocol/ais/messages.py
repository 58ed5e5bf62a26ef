"""The AIS messages that GBE reads. pyais unpacks the bits; lengths, names and missing values are ours."""

import re
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from msgspec import Struct
from pyais import messages as layouts
from pyais.bit_vector import bit_vector

from protocol.ais import status_byte, weather
from protocol.ais.status_byte import Light, Racon, Status
from protocol.ais.weather import Weather
from protocol.nmea import ProtocolError

FIRST_FLOATING_TYPE = 20
NAME_FIELD_CHARACTERS = 20
NAME_EXTENSION_CHARACTERS = 14
AID_REPORT_BITS = 272
# The first character of a message's data gives its type.
AID_TYPES = b"E68"
# How the data of an aid's message begins: 21, 6, or 8 with the DAC and FI of the weather. Ships send other 8s.
AID_DATA = rb"(?:[E6]|8[0-w]{6}0[BG][h-w])"
is_aid_data = re.compile(AID_DATA).match

_SIX_BIT_TEXT = "@ABCDEFGHIJKLMNOPQRSTUVWXYZ[\\]^_ !\"#$%&'()*+,-./0123456789:;<=>?"
# Some senders leave off the last four bits: RAIM, virtual, mode and spare.
_SHORTEST_AID_REPORT_BITS = 268
_DEVICE_SURVEYED = 7
_MONITORING_BITS = 136
_GLA_APPLICATIONS = ((235, 10), (250, 10))
_SHIP_LAYOUTS: dict[int, tuple[type[layouts.Payload], int]] = {
    1: (layouts.MessageType1, 168),
    2: (layouts.MessageType2, 168),
    3: (layouts.MessageType3, 168),
    18: (layouts.MessageType18, 168),
    19: (layouts.MessageType19, 312),
}
SHIP_TYPES = frozenset(_SHIP_LAYOUTS)


class Position(Struct, frozen=True, gc=False):
    latitude: float
    longitude: float


class AidReport(Struct, frozen=True, gc=False):
    """Message 21. `payload` is equal for all copies of one transmission."""

    mmsi: int
    payload: bytes
    repeat: int
    aid_type: int
    name: str
    position: Position | None
    second: int
    off_position_flag: bool
    status_byte: int
    virtual: bool
    # The position is the charted one, whatever the second says.
    surveyed: bool = False
    # True if it was read from a table, which has no type, flags or status.
    abridged: bool = False
    # True if it gave the position 0/0. `position` is then None, as if it had given none.
    at_zero: bool = False

    @property
    def floating(self) -> bool:
        return self.aid_type >= FIRST_FLOATING_TYPE

    @property
    def off_position(self) -> bool | None:
        """The off-position flag. None where it means nothing: it needs a floating aid and the second of a fix."""
        return self.off_position_flag if self.floating and self.second <= 59 else None

    @property
    def status(self) -> Status | None:
        return status_byte.decode(self.status_byte)


class GlaMonitoring(Struct, frozen=True, gc=False):
    """Message 6 with DAC 235 or 250 and FI 10. A voltage that is not measured is None."""

    mmsi: int
    payload: bytes
    volts: float | None
    external_volts: tuple[float | None, float | None]
    status: Status
    digital_inputs: int
    off_position: bool


class ZeniMonitoring(Struct, frozen=True, gc=False):
    """Message 6 from a Zeni Lite buoy."""

    mmsi: int
    payload: bytes
    volts: float | None
    amps: float
    dc_supply: bool
    light_on: bool
    battery_low: bool
    off_position: bool


class BaseStationReport(Struct, frozen=True, gc=False):
    """Message 4. The time is the station's own claim, and None if that is no date."""

    mmsi: int
    time_ms: int | None


class ShipPosition(Struct, frozen=True, gc=False):
    """Message 1, 2, 3, 18 or 19."""

    mmsi: int
    position: Position | None


AidMessage = AidReport | GlaMonitoring | ZeniMonitoring | Weather
Message = AidMessage | BaseStationReport | ShipPosition


def decode(data: bytes, fill_bits: int) -> Message | None:
    """The message in a sentence's data, whole and checked by `framing`. None for kinds that we do not use."""
    if data[:1] in b"E6":
        return _decode_aid(data, fill_bits)
    bits = bit_vector(data, fill_bits)
    kind = bits.get(0, 6)
    if kind == 8:
        return weather.decode(bits.get, len(bits))
    if kind == 4:
        return _base_station(bits)
    if kind not in _SHIP_LAYOUTS:
        return None
    layout, length = _SHIP_LAYOUTS[kind]
    _require_length(bits, length, length + 8)
    fields: Any = layout.from_vector(bits)
    return ShipPosition(fields.mmsi, position(fields.lat, fields.lon))


# Most aids send the same bits for days on end.
@lru_cache(maxsize=4096)
def _decode_aid(data: bytes, fill_bits: int) -> AidMessage | None:
    bits = bit_vector(data, fill_bits)
    if data[:1] != b"E":
        return _monitoring(bits)
    _require_length(bits, _SHORTEST_AID_REPORT_BITS, 368)
    return _aid_report(bits)


def _require_length(bits: bit_vector, least: int, most: int) -> None:
    if not least <= len(bits) <= most:
        raise ProtocolError("LENGTH", f"a message of {len(bits)} bits should have {least} to {most}")


def position(latitude: float, longitude: float) -> Position | None:
    if abs(latitude) <= 90 and abs(longitude) <= 180 and not latitude == longitude == 0:
        return Position(latitude, longitude)
    return None


def _payload(bits: bit_vector, length: int) -> bytes:
    """The message's bits, less what differs between copies: the repeat indicator, and a receiver's padding."""
    raw = bits.get_bytes(0, length)
    return bytes([raw[0] & 0xFC]) + raw[1:].rstrip(b"\0")


@lru_cache(maxsize=4096)
def _name(value: int, characters: int) -> str:
    """The aid's name. pyais would keep junk after the @ that ends it, and drop a space before the extension."""
    text = "".join([_SIX_BIT_TEXT[value >> shift & 63] for shift in range(characters * 6 - 6, -1, -6)])
    return text.partition("@")[0].strip()


def _aid_report(bits: bit_vector) -> AidReport:
    # Taking only the fields that we use is several times as fast as pyais's whole layout.
    get = bits.get
    extension = min(NAME_EXTENSION_CHARACTERS, max(0, len(bits) - AID_REPORT_BITS) // 6)
    name = get(43, 120) << extension * 6 | get(AID_REPORT_BITS, extension * 6)
    return AidReport(
        mmsi=get(8, 30),
        payload=_payload(bits, len(bits)),
        repeat=get(6, 2),
        aid_type=get(38, 5),
        name=_name(name, NAME_FIELD_CHARACTERS + extension),
        position=position(
            layouts.to_lat_lon(bits.get_signed(192, 27)), layouts.to_lat_lon(bits.get_signed(164, 28))
        ),
        second=get(253, 6),
        off_position_flag=bits.get_bool(259),
        status_byte=get(260, 8),
        virtual=bits.get_bool(269),
        surveyed=get(249, 4) == _DEVICE_SURVEYED,
        at_zero=not get(164, 55),
    )


def _monitoring(bits: bit_vector) -> GlaMonitoring | ZeniMonitoring | None:
    _require_length(bits, 88, 1008)
    get = bits.get
    application = get(72, 10), get(82, 6)
    if application in _GLA_APPLICATIONS:
        _require_length(bits, _MONITORING_BITS, 144)
        volts, first, second = (get(start, 10) / 20 or None for start in (88, 98, 108))
        return GlaMonitoring(
            mmsi=get(8, 30),
            payload=_payload(bits, _MONITORING_BITS),
            volts=volts,
            external_volts=(first, second),
            status=Status(racon=Racon(get(118, 2)), light=Light(get(120, 2)), alarm=bits.get_bool(122)),
            digital_inputs=get(123, 8),
            off_position=bits.get_bool(131),
        )
    # Any maker may use DAC 0, so another length means another maker's message, and not a damaged one.
    if application == (0, 0) and get(88, 16) == 1 and _MONITORING_BITS <= len(bits) <= 144:
        return ZeniMonitoring(
            mmsi=get(8, 30),
            payload=_payload(bits, _MONITORING_BITS),
            volts=get(104, 12) / 10 or None,
            amps=get(116, 10) / 10,
            dc_supply=bits.get_bool(126),
            light_on=bits.get_bool(127),
            battery_low=bits.get_bool(128),
            off_position=bits.get_bool(129),
        )
    return None


def _base_station(bits: bit_vector) -> BaseStationReport:
    _require_length(bits, 168, 176)
    get = bits.get
    try:
        moment = datetime(get(38, 14), get(52, 4), get(56, 5), get(61, 5), get(66, 6), get(72, 6), tzinfo=UTC)
    except ValueError:
        return BaseStationReport(get(8, 30), None)
    return BaseStationReport(get(8, 30), int(moment.timestamp()) * 1000)
