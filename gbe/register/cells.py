"""One cell as a person typed it, turned into the spelling that the SQL functions take.

The rules (ranges, what is required, what must be unique) are in SQL. Only spelling is dealt with here.
"""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from datetime import MAXYEAR, MINYEAR, UTC, datetime, time, tzinfo
from decimal import Decimal

from gbe.errors import UserError
from gbe.register.positions import degrees
from gbe.runtime.clock import parse_moment


class Numeric(str):
    """A cell that the file stored as a number, so that a point in it is surely a decimal point."""

    @classmethod
    def of(cls, value: float) -> "Numeric":
        return cls(format(Decimal(repr(value)), "f").removesuffix(".0"))


class Dated(str):
    """A cell that a spreadsheet stored as a date or a time, in ISO 8601."""


class Unreadable(str):
    """Stands in for a cell that has no usable value, and says why."""


@dataclass(frozen=True)
class Locale:
    zone: tzinfo = UTC
    # As the file's positions show it. Empty if they do not.
    decimal_mark: str = ""


_NOTHING = {"", "#", "-", "--", "–", "—", "n/a", "null", "\\n", "nan", "(hidden)"}
_YES = {"yes", "y", "true", "t", "1", "x", "on", "✓", "✔", "ja", "j", "jah", "oui", "si", "sí", "sì", "sim"}
_YES |= {"kyllä", "tak", "wahr", "waar", "vrai", "sant", "sann", "tosi", "tõene", "verdadero", "vero"}
_NO = {"no", "n", "false", "f", "0", "off", "nein", "nee", "nej", "nei", "ei", "non", "não", "nie"}
_NO |= {"falsch", "onwaar", "faux", "falskt", "usann", "epätosi", "väär", "falso"}
_STATUSES = {
    **dict.fromkeys(["inservice", "active", "reestablished", "established", "operational"], "in service"),
    **dict.fromkeys(["discontinued", "temporarilydiscontinued"], "discontinued"),
    **dict.fromkeys(["seasonal", "lifted", "seasonallylifted", "liftedfortheseason"], "seasonal"),
}
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\xad]")
_LINE_BREAK = re.compile(r"\s*[\r\n\t]\s*|[\xa0\u202f]")
_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)
_NOT_STORABLE = re.compile("[\0\ud800-\udfff]")


def tidy(text: str) -> str:
    """The text without what nobody can see in a spreadsheet."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return _LINE_BREAK.sub(" ", unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).strip())


def is_blank(column: str, text: str) -> bool:
    typed = tidy(text).lower()
    if column in ("number", "name"):
        return typed in ("", "#", "-")
    return typed in _NOTHING or (column == "key" and not typed.strip("*•"))


def _identifier(text: str, _locale: Locale) -> str:
    if _ROUNDED.fullmatch(text):
        raise ValueError("was rounded by a spreadsheet into a number with an exponent; store it as text")
    return text


def _aid_number(text: str, locale: Locale) -> str:
    # A spreadsheet that writes decimal commas writes the number 697.1 with one too.
    if locale.decimal_mark == "," and re.fullmatch(r"\d+,\d+", text):
        return text.replace(",", ".")
    return _identifier(text, locale)


def _yes_or_no(text: str, _locale: Locale) -> str:
    if text.lower() in _YES:
        return "yes"
    if text.lower() in _NO:
        return "no"
    raise ValueError(f"{text!r} is neither yes nor no")


def _light(text: str, _locale: Locale) -> str:
    word = text.lower()
    return "night" if word in _YES else "none" if word in _NO else word


def _ais(text: str, _locale: Locale) -> str | None:
    return None if text.lower() in _NO or text.lower() == "none" else text.lower()


def _quantity(unit: str, whole: bool) -> Callable[[str, Locale], str]:
    def read(text: str, locale: Locale) -> str:
        if text.isdigit():
            return text
        digits = re.sub(r"(?<=\d)[ '’\u2009](?=\d{3})", "", text.lower().removesuffix(unit).strip())
        digits = _without_thousands_marks(digits.removeprefix("+"), locale, whole).replace(",", ".")
        if _ROUNDED.fullmatch(digits):
            number = Decimal(digits[:40])
            if not -9 <= int(number.as_tuple().exponent) <= 0:
                raise ValueError(f"{text!r} was rounded by a spreadsheet; write all its digits")
            digits = format(number, "f")
        return re.sub(r"\.0*$", "", digits) or text

    return read


def _without_thousands_marks(digits: str, locale: Locale, whole: bool) -> str:
    grouped = re.fullmatch(r"[1-9]\d{0,2}([.,])(\d{3})((?:\1\d{3})*(?:(?!\1)[.,]\d+)?)", digits)
    if not grouped:
        return digits
    mark, group, rest = grouped.groups()
    if mark == locale.decimal_mark and not rest:
        return digits
    if rest or locale.decimal_mark or (whole and group != "000"):
        return digits.replace(mark, "")
    as_fraction = f"{float(digits.replace(',', '.')):g}"
    raise ValueError(f"{digits!r} may mean {digits.replace(mark, '')} or {as_fraction}; leave the mark out")


def _moment(text: str, locale: Locale) -> str:
    # With points the day always comes first. In 01/02/2026 it depends on the country, so that is refused.
    if day_first := re.fullmatch(r"(\d\d?)\.(\d\d?)\.(\d{4})( .*)?", text):
        day, month, year, clock = day_first.groups("")
        text = f"{year}-{month:0>2}-{day:0>2}{clock}"
    elif year_first := re.fullmatch(r"(\d{4})/(\d\d?)/(\d\d?)( .*)?", text):
        year, month, day, clock = year_first.groups("")
        text = f"{year}-{month:0>2}-{day:0>2}{clock}"
    try:
        return parse_moment(re.sub(r" (\d:)", r" 0\1", text), locale.zone).isoformat()
    except UserError as error:
        raise ValueError(str(error)) from None


def _date(text: str, locale: Locale) -> str:
    moment = datetime.fromisoformat(_moment(text, locale))
    # Files that have no type for a date give its midnight, here or in UTC.
    if moment.time() != time() and MINYEAR < moment.year < MAXYEAR:
        moment = moment.astimezone(locale.zone)
    if moment.time() != time():
        raise ValueError(f"{text!r} has a time of day; give only the date")
    return moment.date().isoformat()


def _as_typed(text: str, _locale: Locale) -> str:
    return text


_READERS: dict[str, Callable[[str, Locale], str | None]] = {
    "number": _aid_number,
    "name": _as_typed,
    "latitude": lambda text, _: degrees(text, "latitude"),
    "longitude": lambda text, _: degrees(text, "longitude"),
    "floating": _yes_or_no,
    "light": _light,
    "flashers": lambda text, _: re.sub(r"\s*([|+])\s*", r"\1", text),
    "heel_sensor": _yes_or_no,
    "interval_s": _quantity("s", whole=True),
    "guard_radius_m": _quantity("m", whole=False),
    "category": _quantity("", whole=True),
    "group": _as_typed,
    "serial": _identifier,
    "key": _identifier,
    "ais": _ais,
    "mmsi": _quantity("", whole=True),
    "aid_type": _quantity("", whole=True),
    "width_m": _quantity("m", whole=True),
    "retired": _yes_or_no,
    "logged_since": _date,
    "status": lambda text, _: _STATUSES.get(re.sub("[ _-]", "", text.lower()), text),
    "status_since": _moment,
    "status_comment": _as_typed,
}
COLUMNS = tuple(_READERS)
STATUS_COLUMNS = ("status", "status_since", "status_comment")
ENTRY_COLUMNS = tuple(column for column in COLUMNS if column not in STATUS_COLUMNS)
CLEARABLE_COLUMNS = tuple(name for name in ENTRY_COLUMNS if name not in ("number", "latitude", "longitude"))

_STORED_NUMBERS = Locale(decimal_mark=".")


def canonical(column: str, text: str, locale: Locale) -> str | None:
    """A cell that is not blank, in SQL's spelling; None if it says "none". Raises ValueError."""
    if column not in _READERS:
        raise ValueError("is not a column of the register")
    if type(text) is str and text.isascii() and text.isprintable():
        return _READERS[column](text.strip(), locale)
    if isinstance(text, Unreadable):
        raise ValueError(text)
    if isinstance(text, Dated) and column not in ("status_since", "logged_since"):
        raise ValueError("was turned into a date or a time by a spreadsheet; store it as text")
    if _NOT_STORABLE.search(text):
        raise ValueError("holds something that is not a character")
    if isinstance(text, Numeric) and column != "status_since":
        locale = _STORED_NUMBERS
    # A key is used byte for byte.
    return _READERS[column](text.strip() if column == "key" else tidy(text), locale)
