"""The yearly report as a workbook that a manager can read."""

from collections.abc import Sequence
from datetime import tzinfo
from operator import itemgetter
from typing import Any, NamedTuple

from asyncpg import Record

from gbe.accounting.calendar import HOUR_MS
from gbe.figures import out_of_service, time_to_warn, yearly, yearly_sign_off
from gbe.figures.functions import FUNCTIONS
from gbe.figures.headings import MEANINGS
from gbe.figures.layout import percent
from gbe.figures.settled import is_settled
from gbe.figures.sheets import Book, Column
from gbe.figures.yearly import Section
from gbe.figures.yearly_sign_off import Comparison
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
    # The year's totals of each function, and then the three years'.
    function_totals: Sequence[Record] = ()
    aid_functions: Sequence[Record] = ()
    signed: Comparison | None = None
    time_to_warn: Sequence[Record] = ()
    warned_faults: Sequence[Record] = ()


async def read_contents(connection: Connection, year: int) -> Contents:
    return Contents(
        year,
        await yearly.totals(connection, year),
        await yearly.three_year_totals(connection, year),
        await yearly.aids(connection, year, every=True),
        await yearly.aids_left_out(connection, year),
        await out_of_service.periods(connection, out_of_service.PeriodsAsked(*yearly.days_of(year))),
        await is_settled(connection),
        await yearly.function_totals(connection, year) + await yearly.function_totals(connection, year, 3),
        await yearly.functions_of_aids(connection, year, every=True),
        await yearly_sign_off.compare_year(connection, year),
        await time_to_warn.totals(connection, year),
        await time_to_warn.warned_faults(connection, year),
    )


def _text(heading: str, name: str, width: int = 12, style: str = "text") -> Column:
    return Column(heading, itemgetter(name), style, width)


def _count(heading: str, name: str) -> Column:
    return Column(heading, itemgetter(name), "count", 11)


def _percent(heading: str, name: str) -> Column:
    """A ratio in per cent. It is rounded down, or a spreadsheet would show 99.796% as the 99.80% that it missed."""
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
_FUNCTION = (
    Column("Function", lambda row: FUNCTIONS[row["function"]], width=14),
    _percent("Availability", "availability"),
    _percent("Worst case", "worst_case"),
    _percent("Target", "target"),
    _text("Verdict", "verdict"),
    _hours("Owed", "owed_ms"),
    _hours("Down", "down_ms"),
    _hours("Not known", "unknown_ms"),
)
_SIGNED_AND_TODAY = (
    Column("Figure of", yearly_sign_off.title_of, width=44),
    Column("Moved", lambda row: "yes" if row["moved"] else "no", width=8),
    _percent("Signed", "signed_availability"),
    _percent("Today", "availability"),
    _percent("Worst case, signed", "signed_worst_case"),
    _percent("Worst case, today", "worst_case"),
    _text("Verdict, signed", "signed_verdict"),
    _text("Verdict, today", "verdict"),
    _count("Category, signed", "signed_category"),
    _count("Category, today", "category"),
    _text("Group, signed", "signed_group", 20),
    _text("Group, today", "group", 20),
)
_CHANGES = (
    _text("At", "at", 17, "time"),
    _text("Change", "kind", 14),
    _text("By", "author", 16),
    Column("Aid", lambda row: ", ".join(row["numbers"])),
    _text("From", "first_day", 11, "day"),
    _text("To", "last_day", 11, "day"),
    _text("What", "what", 60, "prose"),
    _text("Why", "comment", 40, "prose"),
)
_TIME_TO_WARN = (
    _text("Total", "name", 28),
    _count("Faults", "faults"),
    _count("Warned of", "warned"),
    _count("No warning on record", "not_warned"),
    _hours("Median", "median_ms"),
    _hours("Mean", "mean_ms"),
    _hours("Longest", "longest_ms"),
)
_WARNED_FAULTS = (
    *_AID,
    _count("Fault", "fault_id"),
    _text("Kind", "kind", 16),
    _text("Reported", "reported", 17, "time"),
    _text("Warning", "reference", 18),
    _text("Sent", "issued_at", 17, "time"),
    _hours("Time to warn", "delay_ms"),
)
_CONCERNS = (
    _text("Concern", "concern", 14),
    _text("Number", "number"),
    _text("Name", "name", 36),
    _text("What", "what", 60, "prose"),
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
    if contents.signed:
        warnings.append("These are today's figures. The sheet Signed has them beside those that were signed.")
    for fleet in contents.totals.rows[:1]:
        rule = "counts as down" if fleet["discontinued_time"] == "down" else "is left out"
        warnings.append(
            f"Per cent is rounded down. Discontinued time {rule}. The last sheet explains the headings."
        )
        if fleet["review_days"]:
            warnings.append(f"Days that await review, and may yet change: {fleet['review_days']:,}.")
    return warnings


def _add_functions(book: Book, contents: Contents) -> None:
    years = {"year": str(contents.year), "3-year": f"{contents.year - 2} to {contents.year}"}
    book.add_sheet(
        "Functions",
        f"Each monitored function, {contents.year}",
        ["Only the light, the location and the daymark are part of the overall figure."],
        [
            Column("Total", _name_of_total, width=28),
            Column("Period", lambda row: years[row["period"]], width=14),
            *_FUNCTION,
            _count("Aids with data", "aids"),
            _count("Aids left out", "aids_without_figure"),
        ],
        contents.function_totals,
    )
    caption = f"Each function of each aid, {contents.year}"
    book.add_sheet("Functions of aids", caption, [], [*_AID, *_FUNCTION], contents.aid_functions)


def _add_time_to_warn(book: Book, contents: Contents, zone: tzinfo) -> None:
    if contents.time_to_warn:
        caption = f"Time from report to warning, {contents.year}"
        book.add_sheet(
            "Time to warn", caption, [time_to_warn.EXPLANATION], _TIME_TO_WARN, contents.time_to_warn
        )
    if contents.warned_faults:
        caption = f"Each fault that was warned of, {contents.year}"
        book.add_sheet("Warnings", caption, [f"Times are in {zone}."], _WARNED_FAULTS, contents.warned_faults)


def _add_signature(book: Book, year: int, signed: Comparison, zone: tzinfo) -> None:
    book.add_sheet(
        "Signed", f"{year} as signed, and today", signed.summary(zone), _SIGNED_AND_TODAY, signed.figures
    )
    remarks = [f"Times are in {zone}."]
    book.add_sheet("Changes", f"Changes since {year} was signed", remarks, _CHANGES, signed.changes)
    book.add_sheet("Concerns", f"What the signer of {year} was shown", [], _CONCERNS, signed.concerns)


def as_workbook(contents: Contents, zone: tzinfo, made: str) -> bytes:
    """The XLSX file. `made` is a sentence that says when it was made, and for whom."""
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
    _add_functions(book, contents)
    _add_time_to_warn(book, contents, zone)
    if contents.signed:
        _add_signature(book, year, contents.signed, zone)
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
