"""Finding the register in an Excel workbook."""

import io
from collections.abc import Iterator
from itertools import islice
from zipfile import ZipFile

from gbe.errors import UserError
from gbe.register.grid import HEADING_SEARCH_ROWS, Grid, Headings, Line
from gbe.register.workbook import Sheet, Workbook

# A sheet of 100,000 aids unpacks to about a tenth of this.
_LARGEST_UNPACKED_BYTES = 1_000_000_000


def read_xlsx(content: bytes, headings: Headings, sheet_name: str | None) -> Grid:
    try:
        archive = ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in archive.infolist()) > _LARGEST_UNPACKED_BYTES:
            raise UserError("the workbook unpacks to more than 1 GB")
        book = Workbook(archive)
        lines = list(_lines(book, _chosen(book, headings, sheet_name)))
    except UserError:
        raise
    # A damaged part can fail in the zip, the XML or any conversion.
    except Exception as error:
        raise UserError(f"this is not a readable XLSX workbook ({type(error).__name__})") from None
    if not lines:
        raise UserError("the sheet is empty")
    _, start = headings.best_row(line.cells for line in lines[:HEADING_SEARCH_ROWS])
    return Grid(lines[start].cells, lines[start + 1 :])


def _chosen(book: Workbook, headings: Headings, name: str | None) -> Sheet:
    def titles(some: list[Sheet]) -> str:
        return ", ".join(repr(sheet.title) for sheet in some)

    def rank(sheet: Sheet) -> tuple[bool, int, int]:
        return headings.best_row(line.cells for line in islice(_lines(book, sheet), HEADING_SEARCH_ROWS))[0]

    if name is not None:
        for sheet in book.sheets:
            if sheet.title.strip().casefold() == name.strip().casefold():
                return sheet
        raise UserError(f"there is no sheet {name!r}. The sheets are: {titles(book.sheets)}")
    visible = [sheet for sheet in book.sheets if sheet.visible]
    registers = [sheet for sheet in visible if rank(sheet) >= (True, 2, 0)]
    if len(registers) > 1:
        raise UserError(f"several sheets hold aids: {titles(registers)}. Choose one with --sheet")
    return max(visible, key=rank)


def _lines(book: Workbook, sheet: Sheet) -> Iterator[Line]:
    return (Line(f"row {number}", cells) for number, cells in book.rows(sheet) if "".join(cells).strip())
