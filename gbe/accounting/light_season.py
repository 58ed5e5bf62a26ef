"""A light that is owed for only a part of each year."""

from calendar import monthrange
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache
from typing import NamedTuple, Self

from gbe.accounting.calendar import FOREVER

# Moments outside 1900 to 2200 stand for "always" and "never", and have no date.
_FIRST_MS, _LAST_MS = -2_208_988_800_000, 7_258_118_400_000


class LightSeason(NamedTuple):
    """`first` and `last` are each a month and a day, and both belong to it. It may run over the new year."""

    first: tuple[int, int]
    last: tuple[int, int]
    zone: tzinfo

    @classmethod
    def parse(cls, text: str, zone: tzinfo) -> Self:
        """From the register's spelling, such as 04-20..11-14."""
        return cls((int(text[:2]), int(text[3:5])), (int(text[7:9]), int(text[10:])), zone)

    def at(self, moment: int) -> tuple[bool, int]:
        """Whether a moment is in season, and until when that holds."""
        if not _FIRST_MS <= moment < _LAST_MS:
            return True, _FIRST_MS if moment < _FIRST_MS else FOREVER
        year = datetime.fromtimestamp(moment // 1000, self.zone).year - 1
        while (span := _span(self, year))[1] <= moment:
            year += 1
        return (False, span[0]) if moment < span[0] else (True, span[1])


@lru_cache(4096)
def _span(season: LightSeason, year: int) -> tuple[int, int]:
    """The start and the end of the season that begins in a year. Either may name a 29 February that it lacks."""
    month, day = season.first
    start = datetime(year, month, 1, tzinfo=season.zone) + timedelta(day - 1)
    year += season.last < season.first
    month, day = season.last
    end = datetime(year, month, 1, tzinfo=season.zone) + timedelta(min(day, monthrange(year, month)[1]))
    return round(start.timestamp()) * 1000, round(end.timestamp()) * 1000
