"""Finding the table in an Excel workbook."""

from functools import partial

from gbe.tables.cell_text import UNSAVED_FORMULA
from gbe.tables.formats.archive import Archive
from gbe.tables.formats.damage import refused_if_damaged
from gbe.tables.formats.workbook import Workbook
from gbe.tables.grid import Grid, Headings
from gbe.tables.sheets import SheetRows, read_sheet


def read_xlsx(content: bytes, headings: Headings, sheet_name: str | None) -> Grid:
    with refused_if_damaged("XLSX workbook"):
        book = Workbook(Archive.zip_file(content))
        sheets = [
            SheetRows(sheet.title, sheet.visible, partial(book.rows, sheet, unsaved=UNSAVED_FORMULA))
            for sheet in book.sheets
        ]
        return read_sheet(sheets, headings, sheet_name)
