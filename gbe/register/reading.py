"""A register file, of any format, as rows of column to text. No database is needed."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import PurePath
from typing import NamedTuple

from gbe.errors import UserError
from gbe.register.cells import CLEARABLE_COLUMNS, Numeric, is_blank
from gbe.register.csv_file import read_csv
from gbe.register.decoding import decode
from gbe.register.geojson_file import read_geojson
from gbe.register.grid import Grid, Headings, column_named
from gbe.runtime.garbage import collector_paused

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class ReadOptions:
    # Register column to the file's heading. An empty heading leaves the column unread.
    mapped: Mapping[str, str] = field(default_factory=dict)
    # Register column to the value for rows that have none.
    filled: Mapping[str, str] = field(default_factory=dict)
    # Columns in which an empty cell clears the stored value.
    cleared: Collection[str] = ()
    encoding: str | None = None
    sheet: str | None = None


class Row(NamedTuple):
    label: str
    # A column that is absent stays as it is stored. None clears it.
    cells: Mapping[str, str | None]
    problem: str | None = None
    warning: str | None = None


@dataclass(frozen=True)
class Reading:
    rows: Sequence[Row]
    # The file's own heading for each column, for messages.
    headings: Mapping[str, str] = field(default_factory=dict)
    # What the user should know about how the file was read.
    notes: Sequence[str] = ()
    decimal_mark: str = ""


def clearable(names: Collection[str]) -> list[str]:
    columns = [column_named(name) for name in names]
    for column in columns:
        if column not in CLEARABLE_COLUMNS:
            raise UserError(f"{column} cannot be cleared")
    return columns


@collector_paused()
def read_register(content: bytes, file_name: str, options: ReadOptions | None = None) -> Reading:
    """Raises UserError if the file as a whole cannot be read. Bad rows show later, in the plan."""
    options = options or ReadOptions()
    headings = Headings(options.mapped)
    filled = {column_named(name): value for name, value in options.filled.items()}
    cleared = clearable(options.cleared)
    notes: list[str] = []
    try:
        grid = _grid(content, PurePath(file_name).suffix.lower(), headings, options, notes)
        places = headings.places(grid.headings)
        if absent := [column for column in cleared if column not in places]:
            raise UserError(f"the file has no column {absent[0]}, so --clear would clear it for every aid")
    except UserError as error:
        raise UserError(f"{file_name}: {error}") from None

    unread = [
        name for index, name in enumerate(grid.headings) if name.strip() and index not in places.values()
    ]
    if unread:
        notes.append(f"columns not read: {', '.join(repr(name.strip()) for name in unread)}")
    if not {"latitude", "longitude"} <= {*places, *filled}:
        notes.append("the file has no latitude and longitude, so it can only change aids that exist")
    for column in filled.keys() & places.keys():
        notes.append(f"the file has its own {column}, so --set fills only its empty cells")
    rows = []
    for line in grid.lines:
        # Printed lists repeat their headings on every page.
        if line.cells == grid.headings:
            continue
        cells: dict[str, str | None] = {**dict.fromkeys(cleared), **filled}
        for column, index in places.items():
            if index < len(line.cells) and not is_blank(column, line.cells[index]):
                cells[column] = line.cells[index]
        rows.append(Row(line.label, cells, line.problem, line.warning))
    names = {column: grid.headings[index].strip() for column, index in places.items()}
    return Reading(rows, names, notes, _decimal_mark(rows))


def _grid(content: bytes, ending: str, headings: Headings, options: ReadOptions, notes: list[str]) -> Grid:
    # The content decides, because files are often saved under the wrong ending.
    if content.startswith(_OLD_EXCEL) or ending == ".ods":
        raise UserError(
            "this kind of workbook cannot be read; save it as XLSX, without a password, or as CSV"
        )
    if content.startswith(b"PK\x03\x04"):
        # Imported late, because openpyxl takes a third of a second to load.
        from gbe.register.xlsx_file import read_xlsx

        return read_xlsx(content, headings, options.sheet)
    text = decode(content, options.encoding, notes)
    if re.match(r"\s*(\{|\[\s*[{\]])", text):
        return read_geojson(text)
    return read_csv(text, headings)


def _decimal_mark(rows: Sequence[Row]) -> str:
    latitudes = (row.cells.get("latitude") or "" for row in islice(rows, 1000))
    typed = (
        re.fullmatch(r"\s*-?\d+([.,])\d+\s*", text) for text in latitudes if not isinstance(text, Numeric)
    )
    marks = {found[1] for found in typed if found}
    return marks.pop() if len(marks) == 1 else ""
