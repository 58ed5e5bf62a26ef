"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from openpyxl import load_workbook

from gbe.errors import UserError
from gbe.register.cells import Dated, Numeric, Unreadable
from gbe.register.grid import HEADING_SEARCH_ROWS, Grid, Headings, Line

# A sheet of 100,000 aids unpacks to about a tenth of this.
_LARGEST_UNPACKED_BYTES = 1_000_000_000
_PADDED_FORMAT = re.compile(r"(00+)(?:\.[0#]+)?")
# Excel keeps fifteen digits of a number.
_EXACT_BELOW = 1e15


def read_xlsx(content: bytes, headings: Headings, sheet_name: str | None) -> Grid:
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > (
            _LARGEST_UNPACKED_BYTES
        ):
            raise UserError("the workbook unpacks to more than 1 GB")
        # openpyxl warns of every feature that it could not write back.
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            lines = list(_lines(_chosen(book.worksheets, headings, sheet_name)))
    except UserError:
        raise
    # A damaged part can fail in the zip, the XML or any of openpyxl's converters.
    except Exception as error:
        raise UserError(f"this is not a readable XLSX workbook ({type(error).__name__})") from None
    if not lines:
        raise UserError("the sheet is empty")
    _, start = headings.best_row(line.cells for line in lines[:HEADING_SEARCH_ROWS])
    return Grid(lines[start].cells, lines[start + 1 :])


def _chosen(sheets: list[Any], headings: Headings, name: str | None) -> Any:
    def titles(some: list[Any]) -> str:
        return ", ".join(repr(sheet.title) for sheet in some)

    def rank(sheet: Any) -> tuple[bool, int, int]:
        return headings.best_row(line.cells for line in islice(_lines(sheet), HEADING_SEARCH_ROWS))[0]

    if name is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == name.strip().casefold():
                return sheet
        raise UserError(f"there is no sheet {name!r}. The sheets are: {titles(sheets)}")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    registers = [sheet for sheet in visible if rank(sheet) >= (True, 2, 0)]
    if len(registers) > 1:
        raise UserError(f"several sheets hold aids: {titles(registers)}. Choose one with --sheet")
    return max(visible, key=rank)


def _lines(sheet: Any) -> Iterator[Line]:
    # Some programs write a wrong size, and rows beyond it would be dropped.
    sheet.reset_dimensions()
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = [_text(cell) for cell in row]
        if "".join(cells).strip():
            yield Line(f"row {number}", cells)


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case str():
            return Unreadable(f"holds the error {value}") if cell.data_type == "e" else value
        case bool():
            return "yes" if value else "no"
        case date() | time() | timedelta():
            return Dated(value)
    if abs(value) >= _EXACT_BELOW:
        return Unreadable("has more digits than a spreadsheet keeps of a number; store it as text")
    # 6 in the format 000 is shown as 006, and that is what its author means.
    if value >= 0 and (padded := _PADDED_FORMAT.fullmatch(cell.number_format or "")):
        whole, point, fraction = Numeric.of(value).partition(".")
        return Numeric(whole.zfill(len(padded[1])) + point + fraction)
    return Numeric.of(value)
