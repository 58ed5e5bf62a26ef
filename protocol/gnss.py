"""Fixes from a GNSS receiver's RMC sentences.

pynmea2 reads the sentence. It takes an empty position for 0/0, and its `is_valid` rejects good NMEA 4.1 fixes,
so GBE decides for itself whether the sentence holds a fix.
"""

import re

import pynmea2
from msgspec import Struct

_DAY_MS = 86_400_000
_WITH_A_FIX = re.compile(
    rb"""
    [$\s\x1c-\x1f] \w\wRMC,
    (?:[01]\d|2[0-3]) [0-5]\d (?:[0-5]\d|60) (?:\.\d*)?,  # a time of day, perhaps in a leap second
    A,
    \d{1,3} [0-5]\d\.\d+, [NS],
    \d{1,3} [0-5]\d\.\d+, [EW] [,*]
    """,
    re.VERBOSE,
)
# No fix, dead reckoning, typed in, simulated: none of them says where a buoy is.
_UNMEASURED_MODES = ("N", "E", "M", "S")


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
    if not _WITH_A_FIX.match(line):
        return None
    try:
        rmc = pynmea2.parse(line.decode("ascii"), check=True)
    except (ValueError, IndexError):
        return None
    # A maker's own sentence, such as Garmin's PGRMC, is of another class.
    if not isinstance(rmc, pynmea2.RMC) or rmc.mode_indicator in _UNMEASURED_MODES:
        return None
    north, east = rmc.latitude, rmc.longitude
    if abs(north) > 90 or abs(east) > 180 or (north == east == 0 and not keep_zero):
        return None
    # Not rmc.timestamp, which cannot hold a leap second.
    time = rmc.data[0]
    of_day_ms = round((int(time[:2]) * 3600 + int(time[2:4]) * 60 + float(time[4:])) * 1000)
    ahead_ms = (of_day_ms - near_ms + _DAY_MS // 2) % _DAY_MS - _DAY_MS // 2
    return Fix(north, east, near_ms + ahead_ms)
