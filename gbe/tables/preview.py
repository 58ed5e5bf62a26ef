"""A file's first rows and what each of its columns is read as, for someone who has yet to say how to read it."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gbe.errors import UserError
from gbe.runtime.garbage import collector_paused
from gbe.tables.cell_text import folded, showable
from gbe.tables.grid import Grid, Headings
from gbe.tables.preset import fitting_presets
from gbe.tables.reading import ReadOptions, TableContents, grid_of, reading_of
from gbe.tables.sheets import ChooseSheet
from gbe.tables.table_kind import TableKind

_ROWS, _COLUMNS, _CHARACTERS = 5, 200, 60

# What a kind of table still does to its reading.
Finish = Callable[[TableContents, ReadOptions], TableContents]


class FileColumn(NamedTuple):
    heading: str
    # Empty if it is not read.
    read_as: str
    cells: Sequence[str]
    # What names it in a mapping: its heading, or its place if that is missing or repeated.
    name: str = ""


class FileSummary(NamedTuple):
    columns: Sequence[FileColumn] = ()
    rows: int = 0
    # The file's sheets, layers, lists or zipped files, as far as this reading came across them.
    sheets: Sequence[str] = ()
    fitting_presets: Sequence[str] = ()
    # There is either a reading or the reason why there is none.
    reading: TableContents | None = None
    refusal: str = ""
    # How the file was opened, such as which row holds its headings.
    notes: Sequence[str] = ()


@collector_paused()
def summarise_file(
    kind: TableKind, content: bytes, options: ReadOptions, finish: Finish, file_name: str = ""
) -> FileSummary:
    try:
        grid = grid_of(kind, content, options)
    except UserError as error:
        titles = error.titles if isinstance(error, ChooseSheet) else ()
        return FileSummary(sheets=list(map(showable, titles)), refusal=showable(str(error)))
    reading, refusal = None, ""
    try:
        reading = finish(reading_of(kind, grid, options).of_file(file_name, content), options)
    except UserError as error:
        refusal = showable(str(error))
    columns = _columns(grid, options.headings(kind), reading)
    fitting = fitting_presets(kind, grid.headings)
    return FileSummary(columns, len(grid.lines), grid.sheets, fitting, reading, refusal, grid.notes)


def _columns(grid: Grid, headings: Headings, reading: TableContents | None) -> list[FileColumn]:
    kind = headings.kind
    places = headings.candidates(grid.headings)
    if reading:
        fallbacks = headings.fallbacks(grid.headings)
        places = {column: [index, *fallbacks.get(column, ())] for column, index in reading.places.items()}
    read_as = {index: column for column, indexes in places.items() for index in indexes}
    by_own_name = Headings({}, kind).candidates(grid.headings)
    secret = {
        index
        for column, rules in kind.columns.items()
        if rules.secret
        for index in (*places.get(column, ()), *by_own_name.get(column, ()))
    }

    def shown(index: int, cell: str) -> str:
        if cell and index in secret:
            return "••••"
        return showable(cell[:_CHARACTERS]) + "…" * (len(cell) > _CHARACTERS)

    lines, alike = grid.lines[:_ROWS], Counter(map(folded, grid.headings))
    return [
        FileColumn(
            showable(heading),
            read_as.get(index, ""),
            [shown(index, line.cell(index)) for line in lines],
            showable(heading) if heading.strip() and alike[folded(heading)] == 1 else f"#{index + 1}",
        )
        for index, heading in enumerate(grid.headings[:_COLUMNS])
    ]
