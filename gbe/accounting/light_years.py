"""The hours in which a light is owed through a whole year, in the form of gbe_store.light_year.

Quiet days are stored without their twilight and service time, and are read with one of these.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta, tzinfo
from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple, Self
from uuid import UUID

from gbe.accounting.calendar import Calendar
from gbe.accounting.profile import Profile

# Stored years are used again by their id. Raise this if the twilight is ever worked out differently.
_METHOD = 1
# Of the three 4-byte numbers of a day. Two years then fit in one of PostgreSQL's pages.
_BYTES_KEPT = [0, 1, 2, 3, 4, 5, 6, 8, 9, 10]
_UNIX_EPOCH = date(1970, 1, 1)


class _Midnights(NamedTuple):
    """Those of a year's days, and of the next New Year's Day."""

    moments: "array[int]"
    offset_from: list[date]
    offset_s: list[int]


@lru_cache(maxsize=256)
def _midnights(zone: tzinfo, year: int) -> _Midnights:
    new_year = date(year, 1, 1)
    found = _Midnights(array("q", Calendar(zone).midnights(new_year, date(year + 1, 1, 1))), [], [])
    for n, midnight in enumerate(found.moments):
        day = new_year + timedelta(n)
        offset_s = (day - _UNIX_EPOCH).days * 86_400 - midnight // 1000
        if found.offset_s[-1:] != [offset_s]:
            found.offset_from.append(day)
            found.offset_s.append(offset_s)
    return found


class LightYear(NamedTuple):
    zone: tzinfo
    year: int
    light: str
    latitude: float
    longitude: float

    @classmethod
    def of(cls, profile: Profile, zone: tzinfo, year: int) -> Self:
        place = (profile.latitude, profile.longitude) if profile.light == "night" else (0.0, 0.0)
        return cls(zone, year, profile.light, *place)

    def id(self) -> UUID:
        """A digest of all that its hours follow from. New zone data that moves a midnight gives another."""
        _, offset_from, offset_s = _midnights(self.zone, self.year)
        inputs = _METHOD, self.light, self.latitude, self.longitude, offset_from, offset_s
        return UUID(bytes=blake2b(repr(inputs).encode(), digest_size=16).digest())


def as_rows(light_years: Iterable[LightYear]) -> dict[LightYear, tuple[object, ...]]:
    """Works each out. All the years of one place are done together, which takes a third less time."""
    by_place = defaultdict(list)
    for light_year in light_years:
        by_place[light_year._replace(year=0)].append(light_year.year)
    rows: dict[LightYear, tuple[object, ...]] = {}
    for place, years in by_place.items():
        calendar = [_midnights(place.zone, year) for year in range(min(years), max(years) + 1)]
        for year, (midnights, days) in enumerate(
            zip(calendar, _days(place, calendar), strict=True), min(years)
        ):
            if year in years:
                one = place._replace(year=year)
                rows[one] = (
                    one.id(),
                    one.light,
                    date(year, 1, 1),
                    midnights.offset_from,
                    midnights.offset_s,
                    days,
                )
    return rows


def _days(place: LightYear, calendar: list[_Midnights]) -> Iterator[bytes]:
    """The column `days`, for each of some years in a row. sql/topics/tracking/quiet_days.sql reads it.

    A day has three numbers of seconds, lowest byte first: four bytes for the year's service time before that day, and
    three each from its midnight to its first dawn and to its last dusk, which are 0 if it has none.
    """
    import numpy as np  # it is slow to load, and most commands never need it

    from gbe.accounting.nights import night_arrays

    edges = np.concatenate([calendar[0].moments[:1], *(year.moments[1:] for year in calendar)])
    seconds = np.zeros((len(edges), 3), dtype="<u4")
    service_ms = np.diff(edges) * (place.light == "always")
    if place.light == "night":
        service_ms, dawn, dusk = night_arrays(place.latitude, place.longitude, edges)
        seconds[:-1, 1] = np.where(dawn, dawn - edges[:-1], 0) // 1000
        seconds[:-1, 2] = np.where(dusk, dusk - edges[:-1], 0) // 1000
    first = 0
    for year in calendar:
        end = first + len(year.moments) - 1
        days = seconds[first : end + 1].copy()
        days[1:, 0], days[-1, 1:] = service_ms[first:end].cumsum() // 1000, 0
        yield days.view(np.uint8).take(_BYTES_KEPT, axis=1).tobytes()
        first = end
