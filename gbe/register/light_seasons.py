"""The register's `light_season` column: the first and the last day of each year on which a light is owed."""

import re
from datetime import date

from gbe.tables import moments
from gbe.tables.cell_text import Locale

_LONGEST = 60
_LEAP_YEAR = 2000
_ALL_YEAR = {"all year", "all year round", "year round", "year-round", "always", "none", "no"}
_MONTH = r"[^\W\d_]{3,}\.?"
_ORDINAL = r"\d\d?(?:st|nd|rd|th)?"
_DAY = rf"(?:--)?\d\d-\d\d|\d\d?[./]\d\d?\.?|{_ORDINAL}\.? ?{_MONTH}|{_MONTH} ?{_ORDINAL}"
_SEASON = re.compile(rf"(?:from )?({_DAY}) ?(?:\.\.|[-–—/]|to|until|through) ?({_DAY})", re.IGNORECASE)


def light_season(text: str, locale: Locale) -> str | None:
    """As MM-DD..MM-DD, from that or from spellings such as `20 April to 14 November` and `20.04.-14.11.`."""
    if text.lower() in _ALL_YEAR:
        return None
    try:
        if len(text) <= _LONGEST and (found := _SEASON.fullmatch(text)):
            return "..".join(_month_and_day(day, locale) for day in found.groups())
    except ValueError:
        pass
    raise ValueError(
        f"{text[:_LONGEST]!r} is not a first and a last day of the year, "
        "such as 04-20..11-14 or 20 April to 14 November"
    )


def _month_and_day(text: str, locale: Locale) -> str:
    if re.fullmatch(r"(--)?\d\d-\d\d", text):
        dated = f"{_LEAP_YEAR}-{text[-5:]}"
    else:
        separator = "/" if "/" in text else "." if re.fullmatch(r"[\d.]+", text) else " "
        dated = f"{text.rstrip('.')}{separator}{_LEAP_YEAR}"
    return f"{date.fromisoformat(moments.day(dated, locale)):%m-%d}"
