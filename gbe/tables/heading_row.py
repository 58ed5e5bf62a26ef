"""Finding the row of headings in a sheet or a CSV file, without losing a row of data in silence."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from statistics import median
from typing import NamedTuple

from gbe.errors import UserError
from gbe.tables.advice import advice
from gbe.tables.cell_text import Dated, Numeric, folded
from gbe.tables.grid import HEADING_SEARCH_ROWS, Headings, Line, TwoRowHeading

# A number, a date, a time or a position: digits first, and no word after them but the name of a month.
_VALUE = re.compile(r"[-+−NSEW]? ?\d(?:[\W\d]|[^\W\d]{1,2}(?![^\W\d]))*|(?:\w+\W+)?\d\d?\b.*\b\d{4}\b.*")
_LONGEST_VALUE = 60
_UTC = re.compile(r"\b(?:UTC|GMT)\b(?! ?[-+−] ?\d)")
# Of the usual number of filled cells. A title or a line such as "Updated: 1.3.2026" has fewer.
_SHARE_OF_A_FULL_ROW = 0.6


class HeadingRow(NamedTuple):
    headings: Sequence[str]
    # The index of the first line of data.
    body: int
    notes: Sequence[str] = ()


def find_headings(lines: Sequence[Line], headings: Headings) -> HeadingRow:
    """`lines` are the rows that are not empty."""
    if headings.header_row == 0:
        return HeadingRow([""] * max(len(line.cells) for line in lines), 0)
    if headings.header_row is None:
        first = _likeliest([line.cells for line in lines[:HEADING_SEARCH_ROWS]], headings)
        _refuse_data_above(lines, first)
        _refuse_data_as_headings(lines, first, headings)
    else:
        first = _chosen(lines, headings.header_row)
    last = first
    if first + 1 < len(lines) and _is_second_row(lines[first].cells, lines[first + 1].cells, headings):
        last += 1
    elif (
        first
        and headings.header_row is None
        and _is_row_of_groups(lines[first - 1].cells, lines[first].cells)
    ):
        first -= 1

    taken = " and ".join(line.label for line in lines[first : last + 1])
    notes = [f"the headings are in {taken}; rows above them, which are not read: {first}"] if last else []
    if headings.kind.timed and any(_UTC.search(cell) for line in lines[:first] for cell in line.cells):
        how = advice("give --set time_zone=UTC", on_a_page="add time_zone=UTC to the values for empty cells")
        notes.append(
            f"a row above the headings speaks of UTC, which is not heeded. If the times are in UTC, {how}"
        )
    names = lines[first].cells if first == last else _joined(lines[first].cells, lines[last].cells)
    return HeadingRow(names, last + 1, notes)


def _filled(cells: Sequence[str]) -> set[int]:
    return {index for index, cell in enumerate(cells) if cell.strip()}


def _values(cells: Sequence[str]) -> set[int]:
    """The places of the cells that are hardly headings."""
    return {
        index
        for index, cell in enumerate(cells)
        if isinstance(cell, Numeric | Dated)
        or (len(cell) <= _LONGEST_VALUE and _VALUE.fullmatch(cell.strip()))
    }


def _chosen(lines: Sequence[Line], number: int) -> int:
    for index, line in enumerate(lines):
        if line.label.rpartition(" ")[2] == str(number):
            return index
    raise UserError(f"row {number} is empty, so it cannot hold the headings")


def _likeliest(rows: Sequence[Sequence[str]], headings: Headings) -> int:
    rank, best = headings.best_row(rows)
    if rank[0]:
        # Printed lists repeat their headings, and a later copy may have a note beside it.
        known = headings.candidates(rows[best])
        return next(
            index
            for index, cells in enumerate(rows)
            if index == best or (len(_filled(cells)) > 1 and headings.candidates(cells) == known)
        )
    # No heading is known. They stand above the first full row that has a value in it.
    usual = median(len(_filled(cells)) for cells in rows)
    full = max(2, _SHARE_OF_A_FULL_ROW * usual)
    wide = [index for index, cells in enumerate(rows) if len(_filled(cells)) >= full]
    worded = [index for index in wide if not _values(rows[index])]
    if not worded:
        return wide[0] if wide else 0
    data = next((index for index in wide if index > worded[0] and index not in worded), None)
    if data is None:
        return worded[0]
    above = [index for index in worded if index < data]
    # A title's lines may be as wide as the headings, but a second row of headings begins further right.
    return max(
        above,
        key=lambda at: (
            headings.rank(rows[at])[1],
            -min(_filled(rows[at])),
            min(len(_filled(rows[at])), usual),
        ),
    )


def _refuse_data_above(lines: Sequence[Line], first: int) -> None:
    below = [_values(line.cells) for line in lines[first + 1 : first + 6]]
    alike = [line for line in lines[:first] if len(values := _values(line.cells)) > 1 and values in below]
    if len(alike) > 1:
        how = advice("with --header-row N", on_a_page="as the row of headings")
        raise UserError(
            f"{lines[first].label} looks like the headings, but {len(alike)} rows above it look like data, "
            f"the first in {alike[0].label}. Give the right row's number {how}"
        )


def _refuse_data_as_headings(lines: Sequence[Line], first: int, headings: Headings) -> None:
    """Columns named by their places fit any row, so a file without headings would lose its first row."""
    values = _values(lines[first].cells)
    has_its_number = "number" in headings.candidates(lines[first].cells)
    if (
        has_its_number
        and len(values) > 1
        and any(_values(line.cells) == values for line in lines[first + 1 : first + 6])
    ):
        how = advice("with --header-row N", on_a_page="as the row of headings")
        raise UserError(
            f"{lines[first].label} would be taken for the headings, but it looks like data. "
            f"Give the right row's number {how}, or 0 if there is none"
        )


def _is_second_row(upper: Sequence[str], lower: Sequence[str], headings: Headings) -> bool:
    """Whether `lower` divides merged headings, as Degrees and Minutes do under Latitude."""
    if _values(lower) or not (named := _filled(upper)):
        return False
    own = headings.candidates(upper).get("number", [min(named)])[0]
    if own < len(lower) and lower[own].strip() not in ("", *upper[own : own + 1]):
        return False
    under = _filled(lower)
    # Some programs repeat a merged cell's text in each of its columns.
    merged = {at for at in under if at not in named or (at and upper[at] == upper[at - 1])}
    return any(at - 1 in under for at in merged)


def _is_row_of_groups(upper: Sequence[str], lower: Sequence[str]) -> bool:
    """Whether `upper` tells the repeated headings of `lower` apart."""
    names = [folded(cell) for cell in lower]
    repeated = {at for at, name in enumerate(names) if name and names.count(name) > 1}
    return not _values(upper) and len(repeated & _filled(upper)) > 1


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    joined: list[str] = []
    group = ""
    for top, bottom in zip_longest(map(str.strip, upper), map(str.strip, lower), fillvalue=""):
        continues = bool(bottom and group and top in ("", group))
        group = group if continues else top
        is_double = group and bottom and bottom != group
        joined.append(TwoRowHeading.of(group, bottom, continues) if is_double else top or bottom)
    return joined
