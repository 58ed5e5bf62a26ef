"""Fixes from a GNSS receiver's RMC sentences."""

import re

import pynmea2
from msgspec import Struct

_DAY_MS = 86_400_000
_TIME_OF_DAY = re.compile(r"([01][0-9]|2[0-3])([0-5][0-9])([0-5][0-9](?:\.[0-9]*)?|60(?:\.[0-9]*)?)")
_DEGREES_AND_MINUTES = re.compile(r"[0-9]{1,3}[0-5][0-9]\.[0-9]+")
# No fix, dead reckoning, typed in, simulated: none of them says where a buoy is.
_UNMEASURED_MODES = ("N", "E", "M", "S")
_MODE_FIELD = 11


class Fix(Struct, frozen=True, gc=False):
    latitude: float
    longitude: float
    time_ms: int


def decode_fix(line: bytes, near_ms: int, keep_zero: bool = False) -> Fix | None:
    """The fix in an RMC sentence, or None if the line is anything else, or is damaged or void.

    The sentence's date is ignored, since receivers past a week rollover are 19 years out. The fix is
    the moment with its time of day that is nearest to `near_ms`. A fix at 0/0 is void too, unless the caller
    wants to judge that itself.
    """
    if line[3:7] != b"RMC,":
        return None
    try:
        sentence = pynmea2.parse(line.decode("ascii"), check=True)
    except (ValueError, IndexError):
        return None
    fields = sentence.data
    if not isinstance(sentence, pynmea2.RMC) or len(fields) < 6:
        return None
    # pynmea2's is_valid rejects good NMEA 4.1 fixes, and it reads an empty position as 0.0.
    time, status, latitude, north_south, longitude, east_west = fields[:6]
    clock = _TIME_OF_DAY.fullmatch(time)
    if (
        clock is None
        or status != "A"
        or (len(fields) > _MODE_FIELD and fields[_MODE_FIELD] in _UNMEASURED_MODES)
        or north_south not in ("N", "S")
        or east_west not in ("E", "W")
        or not (_DEGREES_AND_MINUTES.fullmatch(latitude) and _DEGREES_AND_MINUTES.fullmatch(longitude))
    ):
        return None
    north, east = sentence.latitude, sentence.longitude
    if abs(north) > 90 or abs(east) > 180 or (north == east == 0 and not keep_zero):
        return None
    of_day_ms = round((int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3])) * 1000)
    ahead_ms = (of_day_ms - near_ms + _DAY_MS // 2) % _DAY_MS - _DAY_MS // 2
    return Fix(north, east, near_ms + ahead_ms)
