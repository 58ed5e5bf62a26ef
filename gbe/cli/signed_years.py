"""What a report on the command line says of the signed years that it covers."""

from datetime import tzinfo

from asyncpg import Record

from gbe.figures import yearly_sign_off as sign_off
from gbe.figures.layout import percent
from gbe.figures.selection import Selection
from gbe.runtime.tables import Table, as_text, named
from gbe.store.connection import Connection, stored_zone

_MOST_ROWS = 40
_FIGURE_HEADINGS = ("figure of", "signed", "worst", "verdict", "today", "worst", "verdict", "moved")
_CHANGE_HEADINGS = ("at", "change", "by", "aid", "from", "to", "what", "why")


async def signed_years(connection: Connection, selection: Selection, *, in_full: bool) -> str:
    """For each signed year that the selection touches: its signed figures, today's, and the changes between.

    Unless `in_full`, it only says which years are signed, for a report whose format has no room for more.
    """
    first = selection.first_day.year if selection.first_day else 0
    last = selection.last_day.year if selection.last_day else 9999
    zone, parts = await stored_zone(connection), []
    for signature in reversed(named(await sign_off.signatures(connection))):
        if signature["state"] != "in force" or not first <= (year := signature["year"]) <= last:
            continue
        # The totals of districts and owners are not among the figures that are signed.
        if not in_full or selection.district or selection.owner or selection.by in ("district", "owner"):
            parts.append(f"Note: these are today's figures. gbe sign-off figures {year} has those signed.\n")
        elif comparison := await sign_off.compare_year(connection, year):
            parts.append("\n" + as_comparison(comparison, zone, selection))
    return "".join(parts)


def as_comparison(comparison: sign_off.Comparison, zone: tzinfo, selection: Selection) -> str:
    year, figures, changes = comparison.signature["year"], comparison.worth_showing, comparison.changes
    is_narrowed = bool(selection.numbers or selection.group or selection.category)
    if is_narrowed or selection.functions:
        chosen = [row for row in comparison.figures if _is_chosen(row, selection)]
        # Of a whole fleet, group or category, only the aids that have moved are listed.
        figures = [
            row
            for row in chosen
            if row["function"] in (selection.functions or ["overall"])
            and (row["moved"] or selection.numbers or not row["number"])
        ]
        # A leading line moves with its members, so all changes are listed for it.
        if is_narrowed and not any(row["kind"] == "leading line" for row in chosen):
            numbers = {row["number"] for row in chosen}
            changes = [one for one in changes if not one["numbers"] or numbers.intersection(one["numbers"])]
    figure_rows = [
        (
            sign_off.title_of(row),
            *(percent(row["signed_availability"]), percent(row["signed_worst_case"]), row["signed_verdict"]),
            *(percent(row["availability"]), percent(row["worst_case"]), row["verdict"]),
            row["moved"],
        )
        for row in figures
    ]
    change_rows = [
        (
            *(one["at"], one["kind"], one["author"], ", ".join(one["numbers"]) or None),
            *(one["first_day"], one["last_day"], one["what"], one["comment"]),
        )
        for one in changes
    ]
    return (
        "".join(f"{printable(sentence)}\n" for sentence in comparison.summary(zone))
        + _table(Table(_FIGURE_HEADINGS, figure_rows, zone), f"gbe sign-off figures {year}")
        + _table(Table(_CHANGE_HEADINGS, change_rows, zone), f"gbe sign-off changes {year}")
    )


def printable(text: str) -> str:
    """Control characters in what a user typed must not reach the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _is_chosen(row: Record, selection: Selection) -> bool:
    """An aid counts for its group and category both as signed and as they are today."""
    return (
        (not selection.numbers or row["number"] in selection.numbers)
        and (selection.group is None or selection.group in (row["group"], row["signed_group"]))
        and (selection.category is None or selection.category in (row["category"], row["signed_category"]))
    )


def _table(table: Table, command_for_all: str) -> str:
    if not table.rows:
        return ""
    rest = len(table.rows) - _MOST_ROWS
    shown = as_text(Table(table.columns, table.rows[:_MOST_ROWS], table.zone)).decode()
    return f"\n{shown}" + (f"… and {rest:,} more, which {command_for_all} lists.\n" if rest > 0 else "")
