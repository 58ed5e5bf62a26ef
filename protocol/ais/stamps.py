"""The ways in which loggers write the time beside AIS sentences. All give Unix milliseconds."""

import re
from datetime import UTC, datetime

from protocol import nmea
from protocol.ais import framing

_UNIX = rb"([0-9]{9,19})(?:\.([0-9]{1,9}))?"
_ISO = rb"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]+)?(?:Z|[+-][0-9]{2}:?[0-9]{2})?"
_TAG_TIME = re.compile(_UNIX)
_LEADING = re.compile(rb"[\s\[]*(?:%s(?![0-9])|(%s))" % (_UNIX, _ISO))
_TRAILING = re.compile(rb"\*[0-9A-Fa-f]{2}(?:,[^,]*)*?[,;\s]\s*%s\s*(?:,|$)" % _UNIX)
_PGHP = re.compile(rb"\$(PGHP,1,((?:[0-9]{1,4},){7})([^*]*),[^,*]*)\*([0-9A-Fa-f]{2})")
_RMC = re.compile(
    rb"\$([A-Z]{2}RMC,([0-9]{6})(?:\.[0-9]*)?,A,(?:[^,*]*,){6}([0-9]{6}),[^*]*)\*([0-9A-Fa-f]{2})"
)


def line_time_ms(line: bytes) -> int | None:
    """From a TAG block, a leading or trailing time, or the line's being a $PGHP."""
    if b"\\" in line and (found := _TAG_TIME.fullmatch(framing.tags(line).get(b"c", b""))):
        return _unix_ms(found[1], found[2])
    if found := _LEADING.match(line):
        return _iso_ms(found[3]) if found[3] else _unix_ms(found[1], found[2])
    if found := _TRAILING.search(line):
        return _unix_ms(found[1], found[2])
    header = pghp(line)
    return header[0] if header else None


def pghp(line: bytes) -> tuple[int, bytes] | None:
    """The time and the receiver that a $PGHP line gives for the message after it."""
    if not (found := _PGHP.search(line)) or not nmea.has_checksum(found[1], found[4]):
        return None
    *fields, millisecond = map(int, found[2].split(b",")[:7])
    time_ms = _calendar_ms(*fields)
    return None if time_ms is None else (time_ms + millisecond, found[3])


def rmc_time_ms(line: bytes) -> int | None:
    """Only from a receiver that has a fix: without one its clock may be anything."""
    if not (found := _RMC.search(line)) or not nmea.has_checksum(found[1], found[4]):
        return None
    digits = found[3] + found[2]
    day, month, year, *time = (int(digits[start : start + 2]) for start in range(0, 12, 2))
    return _calendar_ms(year + (1900 if year >= 80 else 2000), month, day, *time)


def _unix_ms(whole: bytes, fraction: bytes | None) -> int:
    """Seconds, milliseconds, microseconds or nanoseconds, told apart by the number of digits."""
    if len(whole) <= 11:
        return int(whole + (fraction or b"").ljust(3, b"0")[:3])
    return int(whole[: len(whole) - (len(whole) - 12) // 3 * 3])


def _iso_ms(text: bytes) -> int | None:
    try:
        moment = datetime.fromisoformat(text.decode())
    except ValueError:
        return None
    return round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() * 1000)


def _calendar_ms(*fields: int) -> int | None:
    year, month, day, hour, minute, second = fields
    try:
        return int(datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()) * 1000
    except ValueError:
        return None
