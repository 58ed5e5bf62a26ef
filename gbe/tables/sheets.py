"""Finding the table among a workbook's sheets, or a file's layers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from gbe.errors import UserError
from gbe.tables import limits
from gbe.tables.advice import advice
from gbe.tables.grid import HEADING_SEARCH_ROWS, Grid, Headings, Line, Rank
from gbe.tables.heading_row import find_headings


class SheetRows(NamedTuple):
    title: str
    visible: bool
    # Each row with its number. It may be called twice.
    rows: Callable[[], Iterable[tuple[int, Sequence[str]]]]


class ChooseSheet(UserError):
    """The file has several sheets, layers, lists or zipped files, and it is not clear which is meant."""

    def __init__(self, lead: str, titles: Sequence[str]) -> None:
        self.titles = titles
        listed = ", ".join(repr(title[:80]) for title in titles[:50])
        super().__init__(
            f"{lead}: {listed}. {advice('Choose one with --sheet', on_a_page='Choose one below')}"
        )


def place_of_title(titles: Sequence[str], name: str, called: str) -> int:
    for place, title in enumerate(titles):
        if title.strip().casefold() == name.strip().casefold():
            return place
    raise ChooseSheet(f"there is no {called} {name!r}. The {called}s are", titles)


def best_place(titles: Sequence[str], ranks: Sequence[Rank], called: str, rows_are: str) -> int:
    tables = [title for title, rank in zip(titles, ranks, strict=True) if rank >= (True, 2, 0)]
    if len(tables) > 1:
        raise ChooseSheet(f"several {called}s hold {rows_are}", tables)
    if not titles:
        raise UserError(f"it has no {called} that could hold {rows_are}")
    return ranks.index(max(ranks))


def read_sheet(sheets: Sequence[SheetRows], headings: Headings, name: str | None) -> Grid:
    limits.check(len(sheets), limits.PARTS, "sheets")
    if name is not None:
        sheet = sheets[place_of_title([sheet.title for sheet in sheets], name, "sheet")]
    elif len(visible := [sheet for sheet in sheets if sheet.visible]) == 1:
        sheet = visible[0]
    else:
        tally = limits.SizeCounter()
        tops = (islice(_lines(sheet, tally), HEADING_SEARCH_ROWS) for sheet in visible)
        ranks = [headings.best_row(line.cells for line in top)[0] for top in tops]
        sheet = visible[
            best_place([sheet.title for sheet in visible], ranks, "sheet", headings.kind.rows_are)
        ]
    lines = list(_lines(sheet, limits.SizeCounter()))
    if not lines:
        raise UserError("the sheet is empty")
    found = find_headings(lines, headings)
    titles = [one.title for one in sheets if one.visible or one is sheet]
    # A sheet leaves out the empty cells at the end of a row, but a column there can be named by its place.
    names = [*found.headings, *[""] * (max(len(line.cells) for line in lines) - len(found.headings))]
    return Grid(names, lines[found.body :], notes=found.notes, sheets=titles)


def _lines(sheet: SheetRows, tally: limits.SizeCounter) -> Iterator[Line]:
    for number, cells in sheet.rows():
        if cells:
            tally.add(cells)
            if any(map(str.strip, cells)):
                yield Line(f"row {number}", cells)
