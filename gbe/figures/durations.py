"""Durations as people type and read them."""

import re
from decimal import Decimal

from gbe.errors import UserError

_UNIT_MS = {"d": 86_400_000, "h": 3_600_000, "m": 60_000, "min": 60_000, "s": 1000, "ms": 1}
_PART = r"([0-9]+(?:\.[0-9]+)?) *(ms|min|[dhms]) *"
_LONGEST_MS = 2**63 - 1


def parse_duration_ms(text: str) -> int:
    """Whole milliseconds, or parts with units such as 1h30m. A sign applies to the whole."""
    match = re.fullmatch(rf"([-+−]?)([0-9]+|(?:{_PART})+)", text.strip().lower())
    if match is None:
        raise UserError(f"{text!r} is not a duration: give milliseconds, or units as in 1h30m, 90s or -5000")
    parts = re.findall(_PART, match[2]) or [(match[2], "ms")]
    total = sum(Decimal(amount) * _UNIT_MS[unit] for amount, unit in parts)
    if total > _LONGEST_MS:
        raise UserError(f"{text!r} is too long a duration")
    if total != int(total):
        raise UserError(f"{text!r} is not a whole number of milliseconds")
    return -int(total) if match[1] in ("-", "−") else int(total)


def brief_duration(duration_ms: int) -> str:
    """A duration in its two largest units, such as 3d04h. The rest is cut off, and not rounded."""
    sign = "-" if duration_ms < 0 else ""
    for large, small in (("d", "h"), ("h", "m"), ("m", "s")):
        whole, rest = divmod(abs(duration_ms), _UNIT_MS[large])
        if whole:
            return f"{sign}{whole}{large}{rest // _UNIT_MS[small]:02}{small}"
    seconds = abs(duration_ms) // 1000
    return f"{sign}{seconds}s" if seconds or not duration_ms else f"{duration_ms}ms"
