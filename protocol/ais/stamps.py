"""The ways in which loggers write the time beside AIS sentences. All give Unix milliseconds."""

import re
from collections.abc import Callable
from datetime import UTC, datetime

from protocol import nmea
from protocol.ais import framing

# Takes a time that names no zone, read as if it were UTC, and gives the moment that it stands for.
LocalTime = Callable[[int], int]

# September 2001. Clocks that were never set start in 1970, 1980 or 2000, and nine digits may be an MMSI.
_EARLIEST_MS = 1_000_000_000_000
_DAY_MS = 86_400_000

_UNIX = rb"([0-9]{9,19})(?:\.([0-9]{1,9}))?"
# After a space, -75 would be a signal's strength.
_FRACTION_AND_ZONE = (
    rb"(?:\.(?P<fraction>\d+)|,(?P<thousandths>\d{3})(?!\d))?(?P<utc> ?(?:Z|UTC|GMT)(?![A-Za-z]))?"
    rb"(?P<offset> ?[+-]\d\d:?\d\d(?!\d)|[+-]\d\d?(?!\d))?"
)
_CALENDAR = re.compile(
    rb"(?<!\d)(?P<date>\d{4}[-/.]\d\d[-/.]\d\d|\d\d\.\d\d\.\d{4})[T_ ,;\t]{1,2}(?P<time>\d\d?:\d\d:\d\d)"
    + _FRACTION_AND_ZONE
)
_COMPACT = re.compile(rb"(?P<date>20\d{6})[T_ -]?(?P<time>\d{6})(?!\d)" + _FRACTION_AND_ZONE)
_DIGITS = re.compile(rb"\d+")
_BEFORE_A_STAMP = b' \t["'
_UNIX_TIME = re.compile(_UNIX + rb"(?![0-9])")
_SENTENCE = re.compile(rb"[!$][A-Z][A-Z0-9]{2,5},[^*]*(?:\*[0-9A-Fa-f]{2})?")
_TRAILING = re.compile(rb"\*[0-9A-Fa-f]{2}\"?(?:,[^,]*)*?[,;\s]\s*\"?%s\"?\s*(?:,|$)" % _UNIX)
_PGHP = re.compile(rb"\$(PGHP,1,((?:[0-9]{1,4},){7})([^*]*),[^,*]*)\*([0-9A-Fa-f]{2})")
_RMC = re.compile(
    rb"\$([A-Z]{2}RMC,([0-9]{6})(?:\.[0-9]*)?,A,(?:[^,*]*,){6}([0-9]{6}),[^*]*)\*([0-9A-Fa-f]{2})"
)
_ZDA = re.compile(
    rb"\$([A-Z]{2}ZDA,(\d\d)(\d\d)(\d\d)(?:\.\d*)?,(\d\d?),(\d\d?),(\d{4})[^*]*)\*([0-9A-Fa-f]{2})"
)


def is_possible(time_ms: int, now_ms: int) -> bool:
    return _EARLIEST_MS <= time_ms <= now_ms + _DAY_MS


def as_utc(time_ms: int) -> int:
    return time_ms


def line_time_ms(line: bytes, local: LocalTime = as_utc) -> int | None:
    """A line's stamp: from a TAG block, a time before or after the sentence, or a $PGHP sentence."""
    return time_and_receiver(line, local)[0]


def time_and_receiver(line: bytes, local: LocalTime = as_utc) -> tuple[int | None, bytes]:
    """A line's stamp, and the receiver that the line names, if any."""
    receiver = b""
    if b"\\" in line:
        fields = framing.tags(line)
        receiver = fields.get(b"s", b"")
        if found := _UNIX_TIME.fullmatch(fields.get(b"c", b"")):
            return _unix_ms(found[1], found[2]), receiver
    sentence = _SENTENCE.search(line)
    if sentence is None:
        return leading_time_ms(line, local), receiver
    before, after = line[: sentence.start()], line[sentence.end() :].rstrip()
    if before and b"\\" not in before and (found := _CALENDAR.search(before)):
        time_ms = _written_ms(found, local)
    else:
        time_ms = leading_time_ms(before, local) if before else None
    if after:
        receiver = framing.trailing_station(after) or receiver
        if time_ms is None and (found := _CALENDAR.search(after)):
            time_ms = _written_ms(found, local)
        elif time_ms is None and (found := _TRAILING.search(line, sentence.start())):
            time_ms = _unix_ms(found[1], found[2])
    if header := b"$PGHP" in line and pghp(line):
        return header[0] if time_ms is None else time_ms, header[1]
    return time_ms, receiver


def leading_time_ms(text: bytes, local: LocalTime = as_utc) -> int | None:
    """The date and time, or the Unix time, with which the text begins."""
    text = text.lstrip(_BEFORE_A_STAMP)
    if found := _CALENDAR.match(text) or _COMPACT.match(text):
        return _written_ms(found, local)
    found = _UNIX_TIME.match(text)
    return _unix_ms(found[1], found[2]) if found else None


def pghp(line: bytes) -> tuple[int, bytes] | None:
    """The time and the receiver that a $PGHP line gives for the message after it."""
    if not (found := _PGHP.search(line)) or not nmea.has_checksum(found[1], found[4]):
        return None
    *fields, millisecond = map(int, found[2].split(b",")[:7])
    time_ms = _calendar_ms(*fields)
    return None if time_ms is None else (time_ms + millisecond, found[3])


def rmc_time_ms(line: bytes) -> int | None:
    """The time in an RMC sentence, but only with a fix: without one the receiver's clock may be anything."""
    if not (found := _RMC.search(line)) or not nmea.has_checksum(found[1], found[4]):
        return None
    day, month, year, *time = _pairs(found[3] + found[2])
    return _calendar_ms(year + (1900 if year >= 80 else 2000), month, day, *time)


def zda_time_ms(line: bytes) -> int | None:
    """The time in a ZDA sentence. It is UTC, whatever local zone the sentence names as well."""
    if not (found := _ZDA.search(line)) or not nmea.has_checksum(found[1], found[8]):
        return None
    hour, minute, second, day, month, year = map(int, found.groups()[1:7])
    return _calendar_ms(year, month, day, hour, minute, second)


def _unix_ms(whole: bytes, fraction: bytes | None) -> int:
    """Reads a Unix time. Its number of digits tells seconds, milliseconds, microseconds or nanoseconds."""
    if len(whole) <= 11:
        return int(whole) * 1000 + _milliseconds(fraction)
    return int(whole[: len(whole) - (len(whole) - 12) // 3 * 3])


def _milliseconds(fraction: bytes | None) -> int:
    return int(fraction[:3].ljust(3, b"0")) if fraction else 0


def _pairs(digits: bytes) -> list[int]:
    return [int(digits[start : start + 2]) for start in range(0, len(digits), 2)]


def _written_ms(found: re.Match[bytes], local: LocalTime) -> int | None:
    parts = _DIGITS.findall(found["date"])
    date = b"".join(parts[::-1] if len(parts[0]) == 2 else parts)
    time = found["time"].replace(b":", b"").zfill(6)
    if (time_ms := _calendar_ms(int(date[:4]), *_pairs(date[4:] + time))) is None:
        return None
    time_ms += _milliseconds(found["fraction"] or found["thousandths"])
    if offset := found["offset"]:
        hours, minutes = [*_pairs(b"".join(_DIGITS.findall(offset))), 0][:2]
        ahead_ms = (hours * 60 + minutes) * (-60_000 if b"-" in offset else 60_000)
        return time_ms - ahead_ms if hours <= 14 else None
    return time_ms if found["utc"] else local(time_ms)


def _calendar_ms(*fields: int) -> int | None:
    year, month, day, hour, minute, second = fields
    try:
        return int(datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()) * 1000
    except ValueError:
        return None
