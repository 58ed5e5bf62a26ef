"""Readers for the kinds of cell that any table may have: text, numbers, and yes or no."""

import re
import struct
from collections.abc import Callable
from decimal import Decimal

from gbe.tables.cell_text import Locale, Numeric, Padded

YES = {"yes", "y", "true", "t", "1", "x", "on", "✓", "✔", "ja", "j", "jah", "oui", "si", "sí", "sì", "sim"}
YES |= {"kyllä", "tak", "wahr", "waar", "vrai", "sant", "sann", "tosi", "tõene", "verdadero", "vero"}
NO = {"no", "n", "false", "f", "0", "off", "nein", "nee", "nej", "nei", "ei", "non", "não", "nie"}
NO |= {"falsch", "onwaar", "faux", "falskt", "usann", "epätosi", "väär", "falso"}
_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)
_LONG_FRACTION = re.compile(r"\s*\d{1,9}([.,])\d{6,20}\s*")
_LONGEST_NUMBER = 80


def as_typed(text: str, _locale: Locale) -> str:
    return text


def without_float_noise(number: str) -> str:
    """36826.7 for 36826.700000000004, and for 36826.69921875, which is how single precision holds it."""
    if not (found := _LONG_FRACTION.fullmatch(number)):
        return number
    value = float(number.replace(",", "."))
    for places in range(4):
        meant = round(value, places)
        single = struct.unpack("f", struct.pack("f", meant))[0]
        if meant != value and min(abs(meant - value), abs(single - value)) <= value * 1e-13:
            return type(number)(f"{meant:.{places}f}".replace(".", found[1]))
    return number


def mend_aid_numbers(numbers: list[str]) -> list[str]:
    # 603.10 is meant beside 603.1. If every number is shown with two decimals, that is only the column's format.
    places = {
        len(number.partition(".")[2]) for number in numbers if isinstance(number, Numeric) and "." in number
    }
    if len(places) == 1:
        numbers = [Numeric(n.rstrip("0")) if isinstance(n, Padded) and "." in n else n for n in numbers]
    return [without_float_noise(number) if len(number) > 7 else number for number in numbers]


def identifier(text: str, _locale: Locale) -> str:
    if _ROUNDED.fullmatch(text):
        raise ValueError("was rounded by a spreadsheet into a number with an exponent; store it as text")
    return text


def aid_number(text: str, locale: Locale) -> str:
    # A spreadsheet that writes decimal commas writes the number 697.1 with one too.
    if locale.decimal_mark == "," and re.fullmatch(r"\d+,\d+", text):
        return text.replace(",", ".")
    return identifier(text, locale)


def yes_or_no(text: str, _locale: Locale) -> str:
    if text.lower() in YES:
        return "yes"
    if text.lower() in NO:
        return "no"
    raise ValueError(f"{text!r} is neither yes nor no")


def quantity(unit: str, whole: bool) -> Callable[[str, Locale], str]:
    def read(text: str, locale: Locale) -> str:
        if text.isdigit() or len(text) > _LONGEST_NUMBER:
            return text
        digits = re.sub(r"(?<=\d)[ '’\u2009](?=\d{3})", "", text.lower().removesuffix(unit).strip())
        digits = _without_thousands_marks(digits.removeprefix("+"), locale, whole).replace(",", ".")
        if _ROUNDED.fullmatch(digits):
            mantissa, _, exponent = digits.partition("e")
            if not 0 <= len(mantissa.partition(".")[2]) - int(exponent) <= 9:
                raise ValueError(f"{text!r} was rounded by a spreadsheet; write all its digits")
            digits = format(Decimal(digits), "f")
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
