"""Dates and times as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import MAXYEAR, MINYEAR, datetime, time

from gbe.errors import UserError
from gbe.runtime.clock import parse_moment, to_datetime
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
# With points the day always comes first. In 01/02/2026 it depends on the country.
_DATES = [
    re.compile(pattern + _CLOCK, re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[.日]?",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})\.?",
        rf"(?P<year>\d{{4}}){_GAP}{_MONTH}{_GAP}{_DAY}",
        rf"{_WEEKDAY}{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}",
        rf"{_WEEKDAY}{_MONTH}{_GAP}{_DAY}[-/., ]{{1,2}}{_YEAR}",
    )
]
_EITHER_ORDER = re.compile(rf"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.]{_YEAR}{_CLOCK}")
_TIME = re.compile(
    r"(?:,? +(?:at )?|T)(\d\d?)(?:[:.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?)?"
    r" ?(?:(Z|UTC|GMT)?([+-][\d:]+)?)",
    re.IGNORECASE,
)
_UNIX_MS = re.compile(r"[1-3]\d{12}", re.ASCII)


def date_order_of(cells: Iterable[str]) -> str:
    """The one order that fits all of a file's dates such as 25/03/2026, if any of them shows it."""
    orders = set()
    for cell in cells:
        if (
            (found := _EITHER_ORDER.fullmatch(cell.strip()))
            and len(found["year"]) == 4
            and "." not in cell[:3]
        ):
            orders |= {
                order for order, part in zip(DATE_ORDERS, found.groups(), strict=False) if int(part) > 12
            }
    return orders.pop() if len(orders) == 1 else ""


def moment(text: str, locale: Locale) -> str:
    """ISO 8601, with an offset."""
    if _UNIX_MS.fullmatch(text):
        return to_datetime(int(text)).isoformat()
    spelt = _as_iso(text, locale.date_order) if len(text) <= _LONGEST else ""
    try:
        return parse_moment(spelt, locale.zone).isoformat()
    except UserError:
        raise ValueError(
            f"{text[:_LONGEST]!r} is not an ISO 8601 time, such as 2026-03-29T21:00:00Z"
        ) from None


def day(text: str, locale: Locale) -> str:
    """An ISO 8601 date."""
    given = datetime.fromisoformat(moment(text, locale))
    # Files that have no type for a date give its midnight, here or in UTC.
    if given.time() != time() and MINYEAR < given.year < MAXYEAR:
        given = given.astimezone(locale.zone)
    if given.time() != time():
        raise ValueError(f"{text!r} has a time of day; give only the date")
    return given.date().isoformat()


def _as_iso(text: str, order: str) -> str:
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None)
    if found:
        year, month, day_of_month = found["year"], _month(found["month"]), found["day"]
    elif found := _EITHER_ORDER.fullmatch(text):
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
