"""A light that is owed for only a part of each year."""

from datetime import date, timedelta
from zoneinfo import ZoneInfo

import pytest

from gbe.accounting.calendar import Calendar
from gbe.accounting.light_season import LightSeason
from gbe.register.cells import Locale, canonical

ZONE = ZoneInfo("Europe/Tallinn")


@pytest.mark.parametrize(
    "typed",
    ["04-20..11-14", "04-20/11-14", "04-20 to 11-14", "20 April to 14 November", "Apr. 20 - Nov. 14",
     "20.04.-14.11.", "20.4–14.11", "from 20th april until 14th nov"],
)  # fmt: skip
def test_a_season_is_read_as_people_write_it(typed):
    assert canonical("light_season", typed, Locale()) == "04-20..11-14"


@pytest.mark.parametrize("typed", ["summer", "04-20", "02-30..11-14", "20-04..14-11", "04/05 - 11/10"])
def test_an_unclear_season_is_refused(typed):
    with pytest.raises(ValueError, match="is not a first and a last day"):
        canonical("light_season", typed, Locale())


@pytest.mark.parametrize(
    "text", ["04-20..11-14", "11-15..02-29", "02-29..02-28", "02-29..02-29", "01-01..12-31"]
)
def test_every_day_is_in_or_out_of_season_by_its_month_and_day(text):
    season, calendar, (first, last) = LightSeason.parse(text, ZONE), Calendar(ZONE), text.split("..")
    for n in range(3 * 366):
        day = calendar.day(date(2023, 1, 1) + timedelta(n))
        name = f"{day.date:%m-%d}"
        expected = first <= name <= last if first <= last else name >= first or name <= last
        for moment in (day.start, day.end - 1):
            in_season, until = season.at(moment)
            assert (in_season, until >= day.end) == (expected, True), day
