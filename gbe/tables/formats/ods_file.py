"""OpenDocument spreadsheets, zipped or flat.

Read here because libraries drop the shown text, which tells aid 006 from aid 6, and spell out every repeat.
"""

import re
from functools import partial
from typing import IO
from xml.etree.ElementTree import Element

from gbe.tables import limits
from gbe.tables.cell_text import (
    UNSAVED_FORMULA,
    Angled,
    Dated,
    Padded,
    Unreadable,
    stored_number,
    with_marks,
)
from gbe.tables.formats.xml_stream import elements
from gbe.tables.grid import Grid, Headings
from gbe.tables.sheets import SheetRows, read_sheet

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_DIGITS = re.compile(r"\d+([.,]\d+)?", re.ASCII)


def read_ods(stream: IO[bytes], headings: Headings, sheet_name: str | None) -> Grid:
    sheets, hidden_styles = [], set()
    rows: list[tuple[int, list[str]]] = []
    number, tally = 1, limits.SizeCounter()
    for element in elements(stream, "table-row", "table", "style"):
        if element.tag == f"{_TABLE}table-row":
            times = _repeats(element, "rows")
            if cells := _cells(element, number):
                tally.add(cells, times)
                rows += ((number + repeat, cells) for repeat in range(times))
            number += times
        elif element.tag == f"{_TABLE}table":
            visible = element.get(f"{_TABLE}style-name", "") not in hidden_styles
            sheets.append(SheetRows(element.get(f"{_TABLE}name", ""), visible, partial(list, rows)))
            limits.check(len(sheets), limits.PARTS, "sheets")
            rows, number = [], 1
        elif any(part.get(f"{_TABLE}display") == "false" for part in element):
            hidden_styles.add(element.get(f"{_STYLE}name"))
    return read_sheet(sheets, headings, sheet_name)


def _repeats(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}-repeated", "1")))


def _cells(row: Element, number: int) -> list[str]:
    cells: list[str] = []
    place = 0
    for cell in row:
        times = _repeats(cell, "columns")
        # What a merged cell covers is not shown.
        if cell.tag == f"{_TABLE}table-cell" and (text := _value(cell)):
            limits.check(place + times, limits.COLUMNS, f"columns, in row {number}")
            cells += [""] * (place - len(cells)) + [text] * times
        place += times
    return cells


def _value(cell: Element) -> str:
    pieces: list[str] = []
    for paragraph in cell.iterfind(f"{_TEXT}p"):
        pieces += ["\n"] if pieces else []
        _gather(paragraph, pieces)
    shown = "".join(pieces)
    if cell.get(f"{_CALC}value-type") == "error":
        return Unreadable(f"holds the error {shown}")
    match cell.get(f"{_OFFICE}value-type"):
        case "float" | "percentage" | "currency":
            return _number(float(cell.attrib[f"{_OFFICE}value"]), shown.strip())
        case "date" | "time" as kind:
            # A time of day is stored as a duration: PT21H30M00S.
            return Dated(
                re.sub(r"^PT(\d+)H(\d+)M([\d.]+)S$", r"\1:\2:\3", cell.attrib[f"{_OFFICE}{kind}-value"])
            )
        case "boolean":
            return "yes" if cell.get(f"{_OFFICE}boolean-value") == "true" else "no"
        case None if cell.get(f"{_TABLE}formula") and cell.find(f"{_TEXT}p") is None:
            return UNSAVED_FORMULA
    return cell.get(f"{_OFFICE}string-value") or shown


def _gather(element: Element, pieces: list[str]) -> None:
    pieces.append(element.text or "")
    for child in element:
        if child.tag == f"{_TEXT}s":
            pieces.append(" " * min(int(child.get(f"{_TEXT}c", "1")), 100))
        elif child.tag in (f"{_TEXT}line-break", f"{_TEXT}tab"):
            pieces.append("\n")
        elif child.tag.startswith(_TEXT):
            _gather(child, pieces)
        pieces.append(child.tail or "")


def _number(value: float, shown: str) -> str:
    """The stored value, since the shown one may be rounded."""
    number = stored_number(value)
    if isinstance(number, Unreadable) or not shown or len(shown) > 80:
        return number
    if _DIGITS.fullmatch(shown):
        digits = shown.replace(",", ".")
        return Padded.written(digits) if float(digits) == value else number
    if re.search(r"[°º] ?\d", shown):
        return Angled.shown_as(number, shown)
    return with_marks(number, re.sub(r"\d[Ee][-+]?\d|[\d.,]", "", shown))
