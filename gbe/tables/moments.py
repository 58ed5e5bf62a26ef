"""Dates and times as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import MAXYEAR, MINYEAR, UTC, datetime, time, timedelta, tzinfo

from gbe.runtime.clock import to_datetime
from gbe.tables.advice import advice
from gbe.tables.cell_text import Locale

DATE_ORDERS = ("dmy", "mdy")

# In English, German, French, Dutch, Spanish, Portuguese, Italian, the Scandinavian languages and Estonian.
_MONTHS = [
    "january januar janvier januari enero janeiro gennaio jaanuar",
    "february februar février februari febrero fevereiro febbraio veebruar",
    "march märz mrz mars maart mrt marzo março marts märts",
    "april avril abril aprile aprill",
    "may mai mei mayo maio maggio maj",
    "june juni juin junio junho giugno juuni",
    "july juli juillet julio julho luglio juuli",
    "august août augustus agosto augusti",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre oktoober",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dezembro dicembre desember detsember",
]
_LONGEST = 80
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_MONTH = r"(?P<month>[^\W\d_]{3,})"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_GAP = r"[-/., ]{0,3}(?:de |of )?"
_CLOCK = r"(?P<clock>(?:,? |T).*)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DATES = [
    re.compile(pattern + _CLOCK, re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[.日]?",
        rf"(?P<year>\d{{4}}){_GAP}{_MONTH}{_GAP}{_DAY}",
        rf"{_WEEKDAY}{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}",
        rf"{_WEEKDAY}{_MONTH}{_GAP}{_DAY}[-/., ]{{1,2}}{_YEAR}",
    )
]
# With points the day usually comes first. In 01/02/2026 it depends on the country.
_DOTTED = re.compile(rf"(?P<first>\d\d?)\. ?(?P<second>\d\d?)\. ?(?P<year>\d{{4}})\.?{_CLOCK}")
_EITHER_ORDER = re.compile(rf"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.]{_YEAR}{_CLOCK}")
_TIME = re.compile(
    r"(?:,? +(?:at )?|T)(\d\d?)(?:[:.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?)?"
    r" ?(?:(Z|UTC|GMT)?([+-][\d:]+)?)",
    re.IGNORECASE,
)
_END_OF_DAY = re.compile(r"(?<=T)24(?=:00:00(?:[.,]0+)?(?:$|[Z+-]))")
_DAY_COUNT = re.compile(r"[2-5]\d{4}(?:[.,]\d{1,20})?", re.ASCII)
_UNIX_MS = re.compile(r"[1-3]\d{12}", re.ASCII)


def day_and_month(cell: str) -> tuple[int, ...]:
    """The first two numbers of a date that begins with them, in either order. Empty for any other cell."""
    found = _DOTTED.fullmatch(text := cell.strip()) or _EITHER_ORDER.fullmatch(text)
    return (int(found["first"]), int(found["second"])) if found else ()


def date_order_of(cells: Iterable[str], *, dotted: bool = False) -> str:
    """The one order that fits all of a file's dates such as 25/03/2026, if any of them shows it.

    With `dotted`, the dates such as 25.03.2026 are judged in their place.
    """
    orders = set()
    for cell in cells:
        found = (_DOTTED if dotted else _EITHER_ORDER).fullmatch(text := cell.strip())
        if found and len(found["year"]) == 4 and dotted == ("." in text[:3]):
            orders |= {
                order for order, part in zip(DATE_ORDERS, found.groups(), strict=False) if int(part) > 12
            }
    return orders.pop() if len(orders) == 1 else ""


def moment(text: str, locale: Locale) -> str:
    """ISO 8601, with an offset."""
    written = as_written(text, locale)
    return (written if written.tzinfo else in_zone(written, locale.zone, locale.fold)).isoformat()


def as_written(text: str, locale: Locale) -> datetime:
    """With a zone only if the text gives one. 24:00 is the next midnight. Raises ValueError."""
    if _UNIX_MS.fullmatch(text):
        return to_datetime(int(text))
    if _DAY_COUNT.fullmatch(text):
        raise ValueError(f"{text!r} may be a spreadsheet's count of days; format the column as dates")
    spelt, days = _END_OF_DAY.subn("00", _as_iso(text, locale) if len(text) <= _LONGEST else "")
    try:
        return datetime.fromisoformat(spelt.strip()) + timedelta(days)
    except (ValueError, OverflowError):
        raise ValueError(
            f"{text[:_LONGEST]!r} is not an ISO 8601 time, such as 2026-03-29T21:00:00Z"
        ) from None


def in_zone(local: datetime, zone: tzinfo, fold: int = 0) -> datetime:
    """Raises ValueError for a time that the clocks skipped. A day begins even where they skip its midnight."""
    placed = local.replace(tzinfo=zone)
    if placed.utcoffset() == placed.replace(fold=1).utcoffset():
        return placed
    if placed.astimezone(UTC).astimezone(zone).replace(tzinfo=None) == local:
        return placed.replace(fold=fold)
    if local.time() == time():
        return placed
    raise ValueError(
        f"there was no {local:%H:%M} on {local.date()} in {zone}, because the clocks went forward to summer time. "
        f"Give the time that the clock showed, or add an offset, such as {placed.isoformat(' ', 'minutes')}"
    )


def day(text: str, locale: Locale) -> str:
    """An ISO 8601 date."""
    given = datetime.fromisoformat(moment(text, locale))
    # Files that have no type for a date give its midnight, here or in UTC.
    if given.time() != time() and MINYEAR < given.year < MAXYEAR:
        given = given.astimezone(locale.zone)
    if given.time() != time():
        raise ValueError(f"{text!r} has a time of day; give only the date")
    return given.date().isoformat()


def _as_iso(text: str, locale: Locale) -> str:
    order = locale.dotted_order if (dotted := _DOTTED.fullmatch(text)) else locale.date_order
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None)
    if found:
        year, month, day_of_month = found["year"], _month(found["month"]), found["day"]
    elif found := dotted or _EITHER_ORDER.fullmatch(text):
        year, month, day_of_month = found["year"], found["first"], found["second"]
        if order == "dmy":
            month, day_of_month = day_of_month, month
    else:
        return text
    if not order and (len(year) == 2 or found.re is _EITHER_ORDER):
        raise ValueError(
            f"{text!r} does not show which part is the day; write it in ISO 8601, such as 2026-03-29, "
            + advice(
                "or import it with --date-order dmy or mdy", on_a_page="or choose an upload's order of dates"
            )
        )
    if len(year) == 2:
        year = ("20" if int(year) < 70 else "19") + year
    return f"{year}-{month:0>2}-{day_of_month:0>2}{_clock(found['clock'] or '')}"


def _month(name: str) -> str:
    months = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if not name.isdigit() and any(whole.startswith(name.lower()) for whole in names.split())
    ]
    return str(months[0]) if len(months) == 1 else name


def _clock(typed: str) -> str:
    if not (found := _TIME.fullmatch(typed)):
        return typed
    hours, minutes, seconds, half, utc, offset = found.groups("")
    if half:
        if int(hours) > 12:
            return typed
        hours = str(int(hours) % 12 + (12 if half in "pP" else 0))
    offset = re.sub(r"^([+-])(\d)\b", r"\g<1>0\2", offset)
    return f"T{hours:0>2}:{minutes or '00'}:{seconds or '00'}{offset or ('Z' if utc else '')}"
