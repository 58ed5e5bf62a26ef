"""The yearly report as a workbook that a manager can read."""

from datetime import tzinfo
from operator import itemgetter
from typing import Any, NamedTuple

from asyncpg import Record

from gbe.accounting.calendar import HOUR_MS
from gbe.figures import out_of_service, yearly
from gbe.figures.headings import MEANINGS
from gbe.figures.layout import percent
from gbe.figures.settled import is_settled
from gbe.figures.sheets import Book, Column
from gbe.figures.yearly import Section
from gbe.runtime.tables import Table
from gbe.store.connection import Connection


class Contents(NamedTuple):
    year: int
    totals: Section
    three_years: Section
    aids: Section
    left_out: list[Record]
    absences: Table
    settled: bool


async def read_contents(connection: Connection, year: int) -> Contents:
    return Contents(
        year,
        await yearly.totals(connection, year),
        await yearly.three_year_totals(connection, year),
        await yearly.aids(connection, year, every=True),
        await yearly.aids_left_out(connection, year),
        await out_of_service.periods(connection, out_of_service.PeriodsAsked(*yearly.days_of(year))),
        await is_settled(connection),
    )


def _text(heading: str, name: str, width: int = 12, style: str = "text") -> Column:
    return Column(heading, itemgetter(name), style, width)


def _count(heading: str, name: str) -> Column:
    return Column(heading, itemgetter(name), "count", 11)


def _percent(heading: str, name: str) -> Column:
    """Rounded down, or a spreadsheet would show 99.796% as the 99.80% that it missed."""
    return Column(
        heading,
        lambda row: None if row[name] is None else round(float(percent(row[name])) / 100, 4),
        "percent",
        10,
    )


def _hours(heading: str, name: str) -> Column:
    return Column(
        f"{heading}, hours", lambda row: None if row[name] is None else row[name] / HOUR_MS, "hours", 14
    )


_AID = (
    _text("Number", "number"),
    _text("Name", "name", 36),
    _text("Group", "group", 20),
    _count("Category", "category"),
)
_BASES = (
    _count("Aids on telemetry", "aids_on_telemetry"),
    _count("Aids on the fault log", "aids_on_fault_log"),
    _count("Aids on both", "aids_on_both"),
    _count("Aids left out", "aids_without_figure"),
)
_FIGURES = (
    _percent("Light", "light"),
    _percent("Location", "location"),
    _percent("Heel", "heel"),
    _hours("Light owed", "service_ms"),
    _hours("Light down", "light_down_ms"),
    _hours("Light not known", "light_unknown_ms"),
    _hours("Off position", "off_position_ms"),
    _hours("Location not known", "location_unknown_ms"),
    _hours("Down time to spare", "down_time_left_ms"),
    _hours("Seasonal", "seasonal_ms"),
    _hours("Discontinued", "discontinued_ms"),
    _percent("In contact", "gprs"),
    _percent("AIS sent", "ais"),
    _percent("GBE running", "gbe"),
    _count("Days with data", "days"),
    _count("Days corrected", "corrected_days"),
)
_ABSENCES = (
    *_AID,
    _text("As", "kind", 14),
    _text("From", "began", 17, "time"),
    _text("To", "ended", 17, "time"),
    _text("Hours in the year", "hours", 11, "hours"),
    _text("Why", "reason", 40, "prose"),
    _text("Entered by", "entered_by", 16),
    _text("On its return", "closing_comment", 40, "prose"),
)


def _judged(section: Section) -> tuple[Column, ...]:
    return (
        _percent("Overall", "availability"),
        _percent("Worst case", "worst_case"),
        _percent("Target", "target"),
        _text("Verdict", "verdict"),
        Column("Why it cannot be told", section.cause_of_doubt, "prose", 32),
    )


def _name_of_total(row: Any) -> str:
    named = {"fleet": "All aids", "category": f"Category {row['category']}"}
    return named.get(row["kind"], f"Group {row['name']}")


def _covers(section: Section) -> str:
    return (
        f"It covers {section.first_day} to {section.last_day}."
        if section.first_day
        else "There are no figures."
    )


def _warnings(contents: Contents) -> list[str]:
    warnings = [] if contents.settled else ["A change was still waiting to be worked into these figures."]
    for fleet in contents.totals.rows[:1]:
        rule = "counts as down" if fleet["discontinued_time"] == "down" else "is left out"
        warnings.append(
            f"Per cent is rounded down. Discontinued time {rule}. The last sheet explains the headings."
        )
        if fleet["review_days"]:
            warnings.append(f"Days that await review, and may yet change: {fleet['review_days']:,}.")
    return warnings


def as_workbook(contents: Contents, zone: tzinfo, made: str) -> bytes:
    """`made` says when and for whom."""
    year, book = contents.year, Book(zone)
    for name, section in ((str(year), contents.totals), (f"{year - 2} to {year}", contents.three_years)):
        if section.rows or section is contents.totals:
            book.add_sheet(
                name,
                f"Availability of aids to navigation, {name}",
                [f"{_covers(section)} {made}", *_warnings(contents)],
                [Column("Total", _name_of_total, width=28), *_judged(section), *_BASES, *_FIGURES],
                section.rows,
            )
    book.add_sheet(
        "Aids",
        f"Each aid and leading line, {year}",
        [_covers(contents.aids)],
        [*_AID, _text("Kind", "kind"), _text("Basis", "basis"), *_judged(contents.aids), *_FIGURES],
        contents.aids.rows,
    )
    book.add_sheet(
        "Left out",
        f"Aids that are in no total, {year}",
        [MEANINGS["Left out"]],
        [*_AID, _text("Why", "why", 52)],
        contents.left_out,
    )
    book.add_sheet(
        "Out of service",
        f"Time out of service, {year}",
        [f"Times are in {zone}."],
        _ABSENCES,
        contents.absences.rows,
    )
    meanings = [Column("Heading", itemgetter(0), width=22), Column("Meaning", itemgetter(1), "prose", 110)]
    book.add_sheet("Headings", "What the headings mean", [], meanings, MEANINGS.items())
    return book.save()
