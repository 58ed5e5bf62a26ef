"""Workbooks for people to read: headings, per cent and hours. Users' text stays text."""

import io
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime, tzinfo
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, NamedStyle, PatternFill
from openpyxl.utils import get_column_letter

# A spreadsheet reads _x0041_ as A, so such text is escaped too, like what XML cannot hold.
_TO_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_NUMBER_FORMATS = {
    "percent": "0.00%",
    "hours": "#,##0.00",
    "count": "#,##0",
    "time": "yyyy-mm-dd hh:mm",
    "day": "yyyy-mm-dd",
    "text": "@",
}


class Column(NamedTuple):
    heading: str
    value: Callable[[Any], str | float | date | None]
    # One of _NUMBER_FORMATS, or "prose" for text that wraps.
    style: str = "text"
    width: int = 12


def _styles() -> list[NamedStyle]:
    top, wrapped = Alignment(vertical="top"), Alignment(vertical="top", wrap_text=True)

    def style(name: str, font: Font | None = None, **more: Any) -> NamedStyle:
        return NamedStyle(f"GBE {name}", font or Font("Calibri", 11), **more)

    return [
        *(style(name, number_format=form, alignment=top) for name, form in _NUMBER_FORMATS.items()),
        style("prose", alignment=wrapped),
        style("remark"),
        style("caption", Font("Calibri", 14, b=True)),
        style(
            "headings", Font("Calibri", 11, b=True), alignment=wrapped, fill=PatternFill("solid", "DBE2E9")
        ),
    ]


class Book:
    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._book = Workbook(write_only=True)
        for style in _styles():
            self._book.add_named_style(style)

    def add_sheet(
        self, name: str, caption: str, remarks: Sequence[str], columns: Sequence[Column], rows: Iterable[Any]
    ) -> None:
        """One table under its caption and remarks, with headings that stay in view and can filter."""
        sheet, headings_row = self._book.create_sheet(name), len(remarks) + 3
        for place, column in enumerate(columns, 1):
            sheet.column_dimensions[get_column_letter(place)].width = column.width
        sheet.freeze_panes = f"B{headings_row + 1}"
        sheet.print_title_rows = f"{headings_row}:{headings_row}"
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True

        def cell(value: Any, style: str) -> Any:
            if value is None or value == "":
                return None
            if isinstance(value, str):
                made = WriteOnlyCell(sheet, _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", value))
                made.data_type = "s"  # or a leading = would make it a formula
            elif isinstance(value, datetime):
                made = WriteOnlyCell(sheet, value.astimezone(self._zone).replace(tzinfo=None))
            else:
                made = WriteOnlyCell(sheet, value)
            made.style = f"GBE {style}"
            return made

        sheet.append([cell(caption, "caption")])
        for remark in (*remarks, ""):
            sheet.append([cell(remark, "remark")])
        sheet.append([cell(column.heading, "headings") for column in columns])
        last_row = headings_row
        for row in rows:
            sheet.append([cell(column.value(row), column.style) for column in columns])
            last_row += 1
        sheet.auto_filter.ref = f"A{headings_row}:{get_column_letter(len(columns))}{last_row}"

    def save(self) -> bytes:
        out = io.BytesIO()
        self._book.save(out)
        return out.getvalue()
