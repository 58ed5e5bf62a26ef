"""Workbooks of Excel 5 to 2003.

calamine reads their text. It drops number formats and errors, so the cells that are not text are read here.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from gbe.errors import UserError
from gbe.tables import limits
from gbe.tables.cell_text import Unreadable, stored_number
from gbe.tables.formats import compound_file
from gbe.tables.formats.native import read_natively
from gbe.tables.formats.number_formats import NumberReader, number_reader
from gbe.tables.grid import Grid, Headings
from gbe.tables.sheets import SheetRows, read_sheet

_BEGIN, _END, _PASSWORD, _FROM_1904, _FORMAT, _STYLE, _SHEET = 0x809, 0x0A, 0x2F, 0x22, 0x41E, 0xE0, 0x85
_NUMBER, _PACKED, _SEVERAL_PACKED, _FORMULA, _BOOLEAN_OR_ERROR = 0x203, 0x27E, 0xBD, 0x06, 0x205
_TEXTS = (0xFD, 0x204, 0xD6)
_EXCEL_97 = 0x600
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_HAS_PASSWORD = "the workbook has a password; save it without one"


@dataclass
class XlsSheet:
    visible: bool
    # Row, then column.
    cells: dict[int, dict[int, str]] = field(default_factory=dict)
    height: int = 0
    width: int = 0


def read_xls(content: bytes, headings: Headings, sheet_name: str | None) -> Grid:
    scanned = scan(content)
    tables = read_natively("XLS workbook", "XLS", {"book.xls": content})
    sheets = [
        SheetRows(table["name"], sheet.visible, partial(_rows, table["rows"], sheet))
        for table, sheet in zip(tables, scanned, strict=True)
    ]
    return read_sheet(sheets, headings, sheet_name)


def _rows(texts: list[list[str]], sheet: XlsSheet) -> Iterator[tuple[int, list[str]]]:
    for row in range(sheet.height):
        typed, others = texts[row] if row < len(texts) else [], sheet.cells.get(row, {})
        padded = typed + [""] * (sheet.width - len(typed))
        yield row + 1, [others.get(place, text) for place, text in enumerate(padded)]


def scan(content: bytes) -> list[XlsSheet]:
    """Each sheet, with its cells that are not text."""
    found = compound_file.streams(content, "workbook", "book", "encryptedpackage")
    if "encryptedpackage" in found:
        raise UserError(_HAS_PASSWORD)
    if not (stream := found.get("workbook") or found.get("book")):
        raise UserError("this is an Office document but no workbook, and is not read")
    codes, format_ids, starts, from_1904 = {}, [], [], False
    has_unicode = struct.unpack_from("<H", stream, 4)[0] >= _EXCEL_97
    for kind, body in _records(stream):
        if kind == _PASSWORD:
            raise UserError(_HAS_PASSWORD)
        if kind == _FROM_1904:
            from_1904 = body[0] == 1
        elif kind == _FORMAT:
            wide = has_unicode and body[4] & 1
            codes[body[0] | body[1] << 8] = body[5 if has_unicode else 3 :].decode(
                "utf-16-le" if wide else "latin-1"
            )
        elif kind == _STYLE:
            format_ids.append(body[2] | body[3] << 8)
        elif kind == _SHEET:
            starts.append(struct.unpack_from("<IB", body))
    limits.check(len(starts), limits.PARTS, "sheets")
    by_id = {format_id: number_reader(format_id, codes, from_1904) for format_id in set(format_ids)}
    readers = {style: by_id[format_id] for style, format_id in enumerate(format_ids)}

    sheets, cells = [], 0
    bounds = sorted({start for start, _ in starts})
    if len(bounds) < len(starts):
        raise ValueError("two sheets share their records")
    ends = dict(zip(bounds, [*bounds[1:], len(stream)], strict=False))
    for start, hidden in starts:
        sheets.append(_sheet(_records(stream[start : ends[start]]), readers, visible=not hidden & 3))
        # calamine holds every cell of the rectangle, empty or not.
        cells += sheets[-1].height * sheets[-1].width
        limits.check(sheets[-1].width, limits.COLUMNS, "columns")
        limits.check(cells, limits.CELLS, "cells")
    return sheets


def _records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    """Up to the end of the part that the stream begins with, without those of the charts in it."""
    depth = place = 0
    while True:
        kind, length = struct.unpack_from("<HH", stream, place)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[place + 4 : place + 4 + length]
        place += 4 + length


def _sheet(records: Iterator[tuple[int, bytes]], readers: dict[int, NumberReader], visible: bool) -> XlsSheet:
    sheet = XlsSheet(visible)
    for kind, body in records:
        if kind in (_NUMBER, _PACKED, _SEVERAL_PACKED, _FORMULA, _BOOLEAN_OR_ERROR, *_TEXTS):
            row, first = struct.unpack_from("<HH", body)
            for column, (style, value) in enumerate(_values(kind, body), first):
                sheet.height, sheet.width = max(sheet.height, row + 1), max(sheet.width, column + 1)
                if value is not None:
                    text = value if isinstance(value, str) else readers.get(style, stored_number)(value)
                    sheet.cells.setdefault(row, {})[column] = text
            limits.check(sheet.height * sheet.width, limits.CELLS, "cells")
    return sheet


def _values(kind: int, body: bytes) -> list[tuple[int, float | str | None]]:
    """The style and the value of each cell in a record. Text is None."""
    if kind in (_PACKED, _SEVERAL_PACKED):
        packed = body[4 : 4 + (len(body) - 4) // 6 * 6]
        return [(style, _unpacked(number)) for style, number in struct.iter_unpack("<Hi", packed)]
    if kind == _BOOLEAN_OR_ERROR:
        return [(0, _boolean_or_error(body[6], is_error=bool(body[7])))]
    if kind == _FORMULA and body[12:14] == b"\xff\xff":
        return [(0, _boolean_or_error(body[8], is_error=body[6] == 2) if body[6] in (1, 2) else None)]
    return [(0, None) if kind in _TEXTS else struct.unpack_from("<Hd", body, 4)]


def _boolean_or_error(code: int, is_error: bool) -> str:
    return Unreadable(f"holds the error {_ERRORS.get(code, code)}") if is_error else "yes" if code else "no"


def _unpacked(number: int) -> float:
    """Thirty bits of a whole number or of a double, perhaps in hundredths."""
    value: float = number >> 2 if number & 2 else struct.unpack("<d", struct.pack("<4xi", number & ~3))[0]
    return value / 100 if number & 1 else value
