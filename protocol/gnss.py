"""Fixes from a GNSS receiver's RMC sentences."""

import re

from msgspec import Struct

from protocol.nmea import has_checksum

_DAY_MS = 86_400_000
_RMC_WITH_A_FIX = re.compile(
    rb"""
    [$\s\x1c-\x1f]
    (?P<body>
        (?![Pp])\w\wRMC,  # P begins a maker's own sentence, such as Garmin's PGRMC
        (?P<hour>[01]\d|2[0-3]) (?P<minute>[0-5]\d) (?P<second>(?:[0-5]\d|60)(?:\.\d*)?),
        A,
        (?P<north>\d{1,3}) (?P<north_minutes>[0-5]\d\.\d+), (?P<north_or_south>[NS]),
        (?P<east>\d{1,3}) (?P<east_minutes>[0-5]\d\.\d+), (?P<east_or_west>[EW])
        (?P<rest>,[^*]*)?
    )
    \* (?P<checksum>[0-9A-Fa-f]{2}) [\s\x1c-\x1f]*
    """,
    re.VERBOSE,
)
# No fix, dead reckoning, typed in, simulated: none of them says where a buoy is.
_UNMEASURED_MODE = re.compile(rb"(?:,[^,]*){5},[NEMS](?:,|\Z)")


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
    rmc = _RMC_WITH_A_FIX.fullmatch(line)
    if not (rmc and line.isascii() and has_checksum(rmc["body"], rmc["checksum"])):
        return None
    if _UNMEASURED_MODE.match(rmc["rest"] or b""):
        return None
    north = int(rmc["north"]) + float(rmc["north_minutes"]) / 60
    east = int(rmc["east"]) + float(rmc["east_minutes"]) / 60
    if north > 90 or east > 180 or (north == east == 0 and not keep_zero):
        return None
    of_day_ms = round((int(rmc["hour"]) * 3600 + int(rmc["minute"]) * 60 + float(rmc["second"])) * 1000)
    ahead_ms = (of_day_ms - near_ms + _DAY_MS // 2) % _DAY_MS - _DAY_MS // 2
    return Fix(
        north if rmc["north_or_south"] == b"N" else -north,
        east if rmc["east_or_west"] == b"E" else -east,
        near_ms + ahead_ms,
    )
