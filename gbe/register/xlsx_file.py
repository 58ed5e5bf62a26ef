"""Finding the table in an Excel workbook."""

from functools import partial

from gbe.register.archive import Archive
from gbe.register.cell_text import UNSAVED_FORMULA
from gbe.register.damage import refused_if_damaged
from gbe.register.grid import Grid, Headings
from gbe.register.sheets import SheetRows, read_sheet
from gbe.register.workbook import Workbook


def read_xlsx(content: bytes, headings: Headings, sheet_name: str | None) -> Grid:
    with refused_if_damaged("XLSX workbook"):
        book = Workbook(Archive.zip_file(content))
        sheets = [
            SheetRows(sheet.title, sheet.visible, partial(book.rows, sheet, unsaved=UNSAVED_FORMULA))
            for sheet in book.sheets
        ]
        return read_sheet(sheets, headings, sheet_name)
