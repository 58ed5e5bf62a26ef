"""Times, rates and availabilities as engineers type them. A unit is never guessed."""

import math
import re

from gbe.errors import UserError

_UNITS = {
    ("s", "sec", "second"): 1 / 3600,
    ("m", "min", "minute"): 1 / 60,
    ("h", "hr", "hour"): 1,
    ("d", "day"): 24,
    ("w", "week"): 168,
    ("y", "yr", "year"): 8766,
}
_UNIT_H = {name: hours for names, hours in _UNITS.items() for name in names}
_KNOWN = "The units are s, min, h, d, w and y"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_PART = rf"({_NUMBER}) *([^\W\d]+) *"
# Far beyond any real value, and far within what floating point can multiply.
_SMALLEST, _LARGEST = 1e-30, 1e30


def _tidy(typed: object) -> str:
    text = " ".join(str(typed).lower().split())
    if text.startswith(("-", "−")):
        raise UserError(f"{typed!r} is negative")
    if "," in text:
        raise UserError(f"{typed!r} has a comma: write decimals with a point, and no thousands mark")
    return text


def _in_range(value: float, typed: object) -> float:
    if value and not _SMALLEST < value < _LARGEST:
        raise UserError(f"{typed!r} is out of range")
    return value


def unit_hours(unit: str) -> float:
    name = unit.strip().lower()
    # A plural is fine, but "ms" is not minutes.
    hours = _UNIT_H.get(name) or (_UNIT_H.get(name.removesuffix("s")) if len(name) > 2 else None)
    if hours is None:
        raise UserError(f"{unit!r} is not a unit of time. {_KNOWN}")
    return hours


def parse_hours(typed: object) -> float:
    """Reads a time such as 360min, 1h30m or 499 days, and gives it in hours."""
    text = _tidy(typed)
    if re.fullmatch(_NUMBER, text):
        raise UserError(f"{typed!r} has no unit. {_KNOWN}")
    if not re.fullmatch(rf"(?:{_PART})+", text):
        raise UserError(f"{typed!r} is not a time, such as 360min or 14000h")
    return _in_range(sum(float(amount) * unit_hours(unit) for amount, unit in re.findall(_PART, text)), typed)


def parse_rate(typed: object, unit: str | None = None) -> float:
    """Reads a rate such as 2/h or 1/30min, and gives it per hour. A bare number is a rate per `unit`."""
    count, divided, span = (part.strip() for part in _tidy(typed).replace(" per ", "/").partition("/"))
    if not re.fullmatch(_NUMBER, count) or (divided and not span):
        raise UserError(f"{typed!r} is not a rate, such as 2/h or 1/30min")
    if not divided:
        if unit is None and float(count):
            raise UserError(f"{typed!r} has no unit: write such as {count}/h")
        span = unit or "h"
    hours = unit_hours(span) if span.isalpha() else parse_hours(span)
    return _in_range(float(count) / hours if hours else math.inf, typed)


def parse_share(typed: object) -> float:
    """Reads a share such as 0.998 or 99.8%."""
    text = _tidy(typed)
    number = text.removesuffix("%").strip()
    if re.fullmatch(_NUMBER, number):
        share = float(number) / (100 if text.endswith("%") else 1)
        if share <= 1:
            return share
    raise UserError(f"{typed!r} is not from 0 to 1: write such as 0.998 or 99.8%")


def brief_hours(hours: float) -> str:
    """Spells a time in the unit that reads best, to three or four digits."""
    size = abs(hours)
    unit = "s" if size < 1 / 60 else "min" if size < 1 else "h" if size < 100 else "d"
    amount = hours / _UNIT_H[unit]
    return f"{amount:.0f} {unit}" if abs(amount) >= 999.5 else f"{amount:.3g} {unit}"


def cut_share(share: float, decimals: int = 5) -> str:
    """Spells a share, rounded down so that one just short of a level or of 1 never seems to reach it."""
    return f"{math.floor(share * 10**decimals + 1e-7) / 10**decimals:.{decimals}f}"
