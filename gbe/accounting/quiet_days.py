"""Whole days of logged time in which nothing was reported. A fleet has millions, so they come in runs."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from gbe.accounting.calendar import Calendar
from gbe.accounting.profile import Profile

# The shortest run. Tests raise it, to have the ledger count every day by itself.
FEWEST_DAYS = 1


class QuietDays(NamedTuple):
    first: date
    days: int
    profile: Profile

    def by_year(self) -> Iterator[tuple[date, date]]:
        """Its first and last day in each calendar year."""
        last = self.first + timedelta(self.days - 1)
        for year in range(self.first.year, last.year + 1):
            yield max(self.first, date(year, 1, 1)), min(last, date(year, 12, 31))

    def columns(self, calendar: Calendar) -> tuple[list[int], ...]:
        """For each day: its length, its service time, and its dawn and dusk, which are 0 if it has none."""
        from gbe.accounting.nights import nights  # numpy is slow to load, and most commands never need it

        midnights = calendar.midnights(self.first, self.first + timedelta(self.days))
        lengths, nothing = [b - a for a, b in pairwise(midnights)], [0] * self.days
        if self.profile.light != "night":
            return lengths, lengths if self.profile.light == "always" else nothing, nothing, nothing
        return lengths, *nights(self.profile.latitude, self.profile.longitude, midnights)
