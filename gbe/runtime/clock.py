"""The wall clock, and conversions to and from the Unix milliseconds used throughout."""

import time
from datetime import UTC, datetime, timedelta, tzinfo

from gbe.errors import UserError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


def now_ms() -> int:
    return time.time_ns() // 1_000_000


def to_datetime(time_ms: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=time_ms)


def to_ms(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND


def parse_moment(text: str, zone: tzinfo) -> datetime:
    """An ISO 8601 date or time as typed by a user. Without an offset it is local to `zone`."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise UserError(f"{text!r} is not an ISO 8601 time, such as 2026-03-29T21:00:00Z") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)
