"""Joining a date to the time of day and the zone that a file gives in other columns.

A time of day that is passed over leaves a date that looks right, so a doubt is a refusal.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, time
from itertools import islice
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from gbe.errors import UserError
from gbe.tables import moments
from gbe.tables.advice import advice
from gbe.tables.cell_text import Cells, Dated, Locale, Unreadable, tidy
from gbe.tables.grid import Grid, Headings, advice_on_mapping
from gbe.tables.position_columns import CELLS_JUDGED, UNHEADED, column_called, mostly, own_heading
from gbe.tables.table_kind import TIME_ZONE, Column

_CLOCK = re.compile(
    r"(?:[01]?\d|2[0-4])[:h][0-5]\d(?::[0-5]\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?(?:z|utc|gmt|lt)?|\d\d? ?[ap]\.?m\.?"
)
# 22.00 and 2200 are clock times only where one is expected.
_BARE_CLOCK = re.compile(r"(?P<hours>[01]?\d|2[0-4])[.,]?(?P<minutes>[0-5]\d) ?(?P<rest>z|utc|gmt|lt|h|hrs)?")
_SOME_TIME = re.compile(r"time\d?|timeofday|timeutc|utc|at")
_DOTTED_CLOCK = re.compile(r"(?:[01]?\d|2[0-4])\.[0-5]\d")
_WHOLE_HOUR = re.compile(r"[01]?\d|2[0-4]")
_WHOLE_MINUTE = re.compile(r"[0-5]?\d")
# A heading that speaks of the clock, in English or another language. "Hours" and "downtime" are lengths of time.
_OF_THE_CLOCK = re.compile(
    r"(?!down)\w*(?:time|hour|zeit|uhr|heure|hora|tijd|aeg|aika|tid|время)|hh?|hr|kl|klo|kell|ora|uur"
)
_HALF_OF_DAY = re.compile(r"[ap]\.?m\.?")
_IN_UTC = re.compile(r"(?<![a-z])(?:utc|gmt|zulu)(?![a-z]| ?[-+−] ?\d)|\(z\)", re.IGNORECASE)
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+]\d\d?(?::?\d\d)?)|utc|gmt|z", re.IGNORECASE)
_LOCAL = ("", "lt", "local", "local time")


def time_column(*verbs: str, nouns: tuple[str, ...] = ()) -> Column:
    """A column of moments, under headings such as Start, Start date and Date started."""
    names = (f"{verb} {ending}" for verb in verbs for ending in ("", "at", "on", "date", "time"))
    return Column(moments.moment, (*names, *(f"date {verb}" for verb in verbs)), nouns, dated=True)


class TimeColumns:
    """Adds the columns of times of day to `places`, says so in `notes`, and joins each row's parts."""

    def __init__(self, grid: Grid, headings: Headings, places: dict[str, int], notes: list[str]) -> None:
        self._grid, self._headings, self._places, self._notes = grid, headings, places, notes
        self._timed = [column for column in headings.kind.timed if column in places]
        self._in_utc: set[str] = set()

    def find(self) -> None:
        places = self._places
        for column in self._headings.kind.timed:
            if places.get(part := f"{column}_time", -1) == places.get(column):
                del places[part]
            elif part in places and column not in places:
                index = places.pop(part)
                if self._headings.is_named(part) or mostly(self._cells(index), _is_clock):
                    raise UserError(
                        f"{self._called(index)} gives the time of day of {column}, but no column gives its date; "
                        + advice_on_mapping(column)
                    )
        for column in self._timed:
            self._take_neighbour(column)
        self._refuse_doubts()
        for column in self._timed:
            own = [places[name] for name in (column, f"{column}_time") if name in places]
            if len(own) > 1:
                self._notes.append(f"{column} takes its time of day from {self._called(own[1])}")
            if len(own) > 1 and self._has_minutes_beside(own[1]):
                own.append(own[1] + 1)
                places[f"{column}_minute"] = own[2]
                self._notes.append(f"{column} takes its minutes from {self._called(own[2])}")
            if self._is_free(own[-1] + 1) and mostly(self._cells(own[-1] + 1), _HALF_OF_DAY.fullmatch):
                places[f"{column}_half"] = own[-1] + 1
            if any(_IN_UTC.search(name) for index in own for name in self._grid.headings[index : index + 1]):
                self._in_utc.add(column)
                self._notes.append(f"{column} is read in UTC, as its heading says")

    def join(self, rows: Iterable[Cells], locale: Locale) -> None:
        """Leaves one cell for each time. What cannot be joined becomes Unreadable."""
        for cells in rows:
            zone = cells.pop(TIME_ZONE, None)
            for column in self._headings.kind.timed:
                clock, half = cells.pop(f"{column}_time", None), cells.pop(f"{column}_half", None)
                if minute := cells.pop(f"{column}_minute", None):
                    clock = f"{tidy(clock or '')}:{tidy(minute):0>2}"
                own_zone = zone or ("UTC" if column in self._in_utc else None)
                if clock or (cells.get(column) and (own_zone or half)):
                    try:
                        cells[column] = _joined(cells.get(column), clock, half, own_zone, locale)
                    except ValueError as error:
                        cells[column] = Unreadable(error)

    def _cells(self, index: int) -> Iterable[str]:
        return (line.cell(index) for line in islice(self._grid.lines, 10 * CELLS_JUDGED))

    def _called(self, index: int) -> str:
        return column_called(self._grid, index)

    def _is_free(self, index: int) -> bool:
        return index not in self._places.values()

    def _lacks_time(self, column: str) -> bool:
        cells = self._cells(self._places[column])
        return f"{column}_time" not in self._places and mostly(cells, _is_date_alone)

    def _holds(self, index: int, pattern: re.Pattern[str]) -> bool:
        """Whether it is an unread column whose cells are of that form."""
        return self._is_free(index) and mostly(islice(self._cells(index), CELLS_JUDGED), pattern.fullmatch)

    def _has_minutes_beside(self, index: int) -> bool:
        return mostly(self._cells(index), _WHOLE_HOUR.fullmatch) and self._holds(index + 1, _WHOLE_MINUTE)

    def _take_neighbour(self, column: str) -> None:
        """The column under a merged heading, or headed only Time."""
        index, part = self._places[column] + 1, f"{column}_time"
        heading = own_heading(self._grid, index)
        if (
            self._is_free(index)
            and not self._headings.is_named(part)
            and (UNHEADED.fullmatch(heading) or _SOME_TIME.fullmatch(heading))
            and self._lacks_time(column)
            and mostly(self._cells(index), _CLOCK.fullmatch if not heading else _is_clock)
        ):
            self._places[part] = index

    def _refuse_doubts(self) -> None:
        if not (
            dates := {self._places[column]: column for column in self._timed if self._lacks_time(column)}
        ):
            return
        width = max(len(self._grid.headings), *(len(line.cells) for line in self._grid.lines[:CELLS_JUDGED]))
        # One column of such numbers may be a price or a count. One for each date is no accident.
        enough = 1 if any(f"{column}_time" in self._places for column in self._timed) else 2
        has_dotted_clocks = sum(self._holds(index, _DOTTED_CLOCK) for index in range(width)) >= enough
        has_hours = sum(self._holds(at + 1, _WHOLE_HOUR) for at in dates) >= enough
        for index in filter(self._is_free, range(width)):
            nearest = min(dates, key=lambda at: (at > index, abs(at - index)))
            part = f"{dates[nearest]}_time"
            is_beside, is_headed_so = (
                nearest == index - 1,
                _OF_THE_CLOCK.fullmatch(own_heading(self._grid, index)),
            )
            fits = _is_clock if is_beside or is_headed_so else _CLOCK.fullmatch
            if not self._headings.is_named(part) and (
                mostly(islice(self._cells(index), CELLS_JUDGED), fits)
                or (has_dotted_clocks and self._holds(index, _DOTTED_CLOCK))
                or (is_beside and (is_headed_so or has_hours) and self._holds(index, _WHOLE_HOUR))
            ):
                raise UserError(
                    f"{self._called(index)} may hold the time of day of {dates[nearest]}. "
                    + advice(
                        f"If it does, give --map '{part}=#{index + 1}'; if not, give --map {part}=",
                        on_a_page=f"If it does, choose {part} above it; "
                        f"if not, add the line {part}= to the columns under other headings",
                    )
                )


def _is_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text) or _BARE_CLOCK.fullmatch(text))


def _is_date_alone(text: str) -> bool:
    for order in moments.DATE_ORDERS:
        try:
            return moments.as_written(text.upper(), Locale(date_order=order)).time() == time()
        except ValueError:
            continue
    return False


def _joined(date: str | None, clock: str | None, half: str | None, zone: str | None, locale: Locale) -> str:
    for cell in (date, clock, half, zone):
        if isinstance(cell, Unreadable):
            raise ValueError(cell)
    half = f" {tidy(half)}" if half else ""
    if not clock:
        moment = moments.as_written(tidy(date or "") + half, locale)
    elif not date:
        raise ValueError(f"has the time of day {tidy(clock)[:40]!r}, but no date")
    else:
        day = moments.as_written(tidy(date), locale)
        moment = _on(day, clock, half, locale)
        if day.time() not in (time(), moment.time()):
            raise ValueError(f"{tidy(date)!r} has another time of day than {tidy(clock)!r} beside it")
    return (moment if moment.tzinfo else _in_zone(moment, tidy(zone or ""))).isoformat()


def _on(day: datetime, clock: str, half: str, locale: Locale) -> datetime:
    typed = tidy(clock).lower()
    if found := _BARE_CLOCK.fullmatch(typed):
        typed = f"{found['hours']}:{found['minutes']}{found['rest'] or ''}"
    # A spreadsheet keeps 24:00 as the first day of its calendar.
    typed = re.sub(r"^1900-01-01[t ]00:00:00$|^1 day, 0:00:00$", "24:00", typed)
    typed = re.sub(r" ?(lt|hrs|h)$", "", re.sub(r"(?<=\d)h(?=\d)", ":", typed))
    try:
        if re.match(r"\d\d?(:|$| ?[ap])", typed):
            return moments.as_written(f"{day.date()} {typed}{half}", locale)
        if (whole := moments.as_written(tidy(clock), locale)).date() == day.date():
            return whole
    except ValueError:
        pass
    raise ValueError(f"{tidy(clock)[:40]!r} is not a time of day on {day.date()}, such as 21:30")


def _in_zone(moment: datetime, zone: str) -> datetime:
    if zone.lower() in _LOCAL:
        return moment
    if found := _OFFSET.fullmatch(zone):
        return moments.as_written(f"{moment.isoformat()}{found[1] or 'Z'}", Locale())
    try:
        if "/" in zone:
            return moments.in_zone(moment, ZoneInfo(zone))
    except (ZoneInfoNotFoundError, OSError):
        pass
    how = advice(f"with --value {TIME_ZONE}:THEIRS=+02:00", on_a_page="among the values to translate")
    raise ValueError(
        f"its zone {zone[:40]!r} is not UTC, an offset or a name such as Europe/Tallinn; say what it means {how}"
    )


def refuse_half_converted(cells: Sequence[str]) -> None:
    """Refuses a sheet whose program took 03/06 for 6 March, and left 25/06 as text since there is no 25th month."""
    left = [cell for cell in cells if not isinstance(cell, Dated) and moments.day_and_month(cell)]
    if not left or not all(max(moments.day_and_month(cell)) > 12 for cell in left):
        return
    converted = [cell for cell in cells if isinstance(cell, Dated) and cell[4:5] == "-"]
    swappable = [cell for cell in converted if cell[5:7] != cell[8:10]]
    if swappable and all(cell[8:10] <= "12" for cell in converted):
        raise UserError(
            f"a spreadsheet seems to have swapped the day and the month of some dates: it stored {swappable[0][:10]} "
            f"as a date, but left {tidy(left[0])!r} as text, like every date with a day above 12. "
            "Import the original file, or open that again with the right order of dates. "
            "If the stored dates are right, enter the others as dates too"
        )
