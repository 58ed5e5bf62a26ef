"""Days, months and years as typed on the command line."""

import calendar
import re
from datetime import date

from gbe.errors import UserError


def parse_day(text: str) -> date:
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise UserError(f"{text!r} is not a date, such as 2026-03-29") from None


def parse_span(text: str) -> tuple[date, date]:
    """The first and last day of a year (2026), a month (2026-03) or a day."""
    match = re.fullmatch(r"([1-9][0-9]{3})(?:-(0[1-9]|1[0-2]))?", text.strip())
    if match is None:
        day = parse_day(text)
        return day, day
    year, last_month = int(match[1]), int(match[2] or 12)
    return date(year, int(match[2] or 1), 1), date(year, last_month, calendar.monthrange(year, last_month)[1])
