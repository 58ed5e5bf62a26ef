"""Composing messages 21, 12, 14 and 8, and the sentences that pass between a router and a base station."""

import math
import re
from enum import IntEnum

from msgspec import Struct
from pyais import messages as layouts
from pyais.util import SixBitNibleEncoder

from protocol import nmea
from protocol.ais import text, weather
from protocol.ais.messages import (
    AID_REPORT_BITS,
    FIRST_FLOATING_TYPE,
    NAME_EXTENSION_CHARACTERS,
    NAME_FIELD_CHARACTERS,
)
from protocol.nmea import ProtocolError
from protocol.snme import Aton, WeatherReport

ADDRESSED = 12
BROADCAST = 14
SEQUENCE_NUMBERS = {ADDRESSED: 4, BROADCAST: 10}
LINK_IDS = 10

_HEADER_BITS = {ADDRESSED: 72, BROADCAST: 40}
_OLDEST_FIX_MS = 59_500
# GBE's clock and the router's need not agree to the second.
_NEWEST_FIX_MS = -2000
_SECOND_NOT_AVAILABLE, _SECOND_MANUAL = 60, 61
_DEVICE_UNDEFINED, _DEVICE_GPS, _DEVICE_SURVEYED = 0, 1, 7
# These keep a sentence within NMEA's 82 characters.
_VDM_ROOM = 60
_REQUEST_ROOM = 47
_SLOT_PRIORITY = "2"
_ABK = re.compile(
    rb"[$!](..ABK,([0-9]{0,10}),[^,*]?,([0-9]{1,2})(?:\.0*)?,([0-9]),([0-4])(?:,[^*]*)?)\*([0-9A-Fa-f]{2})"
)


class Packed(Struct, frozen=True):
    """A whole message in six-bit armour."""

    data: str
    fill_bits: int

    @property
    def slots(self) -> int:
        return _slots(len(self.data) * 6 - self.fill_bits)


class Outcome(IntEnum):
    CONFIRMED_BY_SHIP = 0
    SENT_UNCONFIRMED = 1
    NOT_SENT = 2
    BROADCAST_DONE = 3
    CONFIRMED_LATE = 4


class Abk(Struct, frozen=True):
    """A base station's answer to an ABM or a BBM: whether it sent the message."""

    ship_mmsi: int | None
    kind: int
    sequence: int
    outcome: Outcome


def aid_report(aton: Aton, now_ms: int, repeat: int) -> Packed:
    """Message 21 for an SNME, as it should go out at `now_ms`."""
    _check_sender(aton)
    if not (0 <= aton.aid_type <= 31 and 0 <= aton.status <= 255 and 0 <= repeat <= 3):
        raise ProtocolError("FIELD", "the aid type, status or repeat indicator is out of range")
    name = text.fit(aton.name, NAME_FIELD_CHARACTERS + NAME_EXTENSION_CHARACTERS)
    extension = name[NAME_FIELD_CHARACTERS:]
    device, second = _fix(aton, now_ms)
    least_m = int(_floats(aton))
    radius_m = 0 if aton.virtual else min(63, max(least_m, math.ceil(aton.width_m / 2)))
    message = layouts.MessageType21.create(
        repeat=repeat,
        mmsi=aton.mmsi,
        aid_type=aton.aid_type,
        name=name[:NAME_FIELD_CHARACTERS],
        accuracy=device == _DEVICE_SURVEYED,
        lon=aton.longitude,
        lat=aton.latitude,
        to_bow=radius_m,
        to_stern=radius_m,
        to_port=radius_m,
        to_starboard=radius_m,
        epfd=device,
        second=second,
        off_position=aton.off_position,
        reserved_1=aton.status,
        virtual_aid=aton.virtual,
        name_ext=extension,
    )
    return _packed(message, AID_REPORT_BITS + 6 * len(extension))


def weather_report(report: WeatherReport, repeat: int) -> Packed:
    """Message 8 with DAC 1 and FI 31."""
    _check_sender(report)
    number, length = 0, weather.BITS[weather.NEW_FI]
    place = report.latitude, report.longitude
    for value, width in weather.fields(report.mmsi, repeat, *place, report.time_ms, report.readings):
        number = number << width | value % (1 << width)
    return Packed(*SixBitNibleEncoder().encode(number.to_bytes(length // 8), length))


def _check_sender(aid: Aton | WeatherReport) -> None:
    """A value that is out of range would be wrapped into some other value."""
    if not 0 < aid.mmsi <= 999_999_999:
        raise ProtocolError("FIELD", f"{aid.mmsi} is not an MMSI")
    if not (abs(aid.latitude) <= 90 and abs(aid.longitude) <= 180) or aid.latitude == aid.longitude == 0:
        raise ProtocolError("FIELD", f"{aid.latitude:g}/{aid.longitude:g} is not a position")


def _floats(aton: Aton) -> bool:
    return aton.floating or aton.aid_type >= FIRST_FLOATING_TYPE


def _fix(aton: Aton, now_ms: int) -> tuple[int, int]:
    """The two fields that describe the position: the kind of device that gave it, and its UTC second."""
    if aton.virtual or (aton.fix_time_ms is None and not _floats(aton)):
        return _DEVICE_SURVEYED, _SECOND_NOT_AVAILABLE
    if aton.fix_time_ms is None:
        # This is where the buoy should be. Nobody has measured that it is there.
        return _DEVICE_UNDEFINED, _SECOND_MANUAL
    if _NEWEST_FIX_MS <= now_ms - aton.fix_time_ms <= _OLDEST_FIX_MS:
        return _DEVICE_GPS, aton.fix_time_ms // 1000 % 60
    return _DEVICE_GPS, _SECOND_NOT_AVAILABLE


def safety_message(source_mmsi: int, warning: str, ship_mmsi: int | None, sequence: int = 0) -> Packed:
    """Message 12 to a ship, or message 14 to all. `warning` has been through `text.fit_warning`."""
    if ship_mmsi is None:
        message = layouts.MessageType14.create(mmsi=source_mmsi, text=warning)
    else:
        message = layouts.MessageType12.create(
            mmsi=source_mmsi, seqno=sequence, dest_mmsi=ship_mmsi, text=warning
        )
    return _packed(message, _safety_bits(warning, ship_mmsi))


def safety_slots(warning: str, ship_mmsi: int | None) -> int:
    return _slots(_safety_bits(warning, ship_mmsi))


def safety_kind(ship_mmsi: int | None) -> int:
    return BROADCAST if ship_mmsi is None else ADDRESSED


def _safety_bits(warning: str, ship_mmsi: int | None) -> int:
    return _HEADER_BITS[safety_kind(ship_mmsi)] + 6 * len(warning)


def _slots(bits: int) -> int:
    # The first slot holds 168 bits. Later ones hold more, less an allowance for bit stuffing.
    return 1 + max(0, math.ceil((bits - 168) / 224))


def _packed(message: layouts.Payload, bits: int) -> Packed:
    """The message's bits up to the next byte boundary, as on the air. pyais pads to the layout's full length."""
    length = math.ceil(bits / 8)
    raw = message.to_bytes()[0][:length].ljust(length, b"\0")
    return Packed(*SixBitNibleEncoder().encode(raw, length * 8))


def vdm(message: Packed, channel: str, sequence: int = 0) -> bytes:
    pieces = _pieces(message.data, _VDM_ROOM)
    group = str(sequence) if len(pieces) > 1 else ""
    return _sentences("AIVDM", (group, channel), pieces, message.fill_bits)


def assigned_vdm(message: Packed, channel: str, link_id: int) -> bytes:
    """A TSA that leaves the choice of slot to the station, and then the VDM that bears its link id."""
    assignment = nmea.frame("AITSA", "", str(link_id), channel, "", "", _SLOT_PRIORITY)
    pieces = _pieces(message.data, _VDM_ROOM)
    return assignment + _sentences("AIVDM", (str(link_id), channel), pieces, message.fill_bits)


def safety_request(warning: str, ship_mmsi: int | None, sequence: int, channel: str) -> bytes:
    """ABM for a ship, or BBM for all. They carry the text alone: the station adds the header."""
    values = [ord(character) & 63 for character in warning]
    pieces = _pieces("".join(chr(value + (48 if value < 40 else 56)) for value in values), _REQUEST_ROOM)
    channel_code = "1" if channel == "A" else "2"
    if ship_mmsi is None:
        return _sentences("AIBBM", (str(sequence), channel_code, str(BROADCAST)), pieces, 0)
    return _sentences("AIABM", (str(sequence), f"{ship_mmsi:09}", channel_code, str(ADDRESSED)), pieces, 0)


def _pieces(data: str, room: int) -> list[str]:
    return [data[start : start + room] for start in range(0, len(data), room)]


def _sentences(address: str, fields: tuple[str, ...], pieces: list[str], fill_bits: int) -> bytes:
    total = len(pieces)
    return b"".join(
        nmea.frame(
            address, str(total), str(n), *fields, piece, str(fill_bits if n == total else 0), start=b"!"
        )
        for n, piece in enumerate(pieces, 1)
    )


def parse_abk(line: bytes) -> Abk | None:
    """The ABK in a line. None for any other line, or a damaged one."""
    if not (found := _ABK.search(line)) or not nmea.has_checksum(found[1], found[6]):
        return None
    return Abk(int(found[2] or 0) or None, int(found[3]), int(found[4]), Outcome(int(found[5])))
