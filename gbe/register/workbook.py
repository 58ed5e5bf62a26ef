"""The cells of an XLSX workbook, as text.

openpyxl's own reader takes a minute over 100,000 rows, and faster libraries drop the number formats that
tell aid 006 from aid 6. So the sheets are read here, and openpyxl is asked only what a format means.
"""

import posixpath
import re
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601
from openpyxl.utils.escape import unescape

from gbe.register.cells import Dated, Numeric, Unreadable

_PADDED_FORMAT = re.compile(r"(00+)(?:\.[0#]+)?")
# Excel keeps fifteen digits of a number.
_EXACT_BELOW = 1e15


class Sheet(NamedTuple):
    title: str
    visible: bool
    part: str


@cache
def _place(letters: str) -> int:
    return column_index_from_string(letters) - 1


def _string(item: Element, namespace: str) -> str:
    """Plain or in formatted runs, less any phonetic guide."""
    runs = (item, *item.findall(f"{namespace}r")) if len(item) != 1 or len(item[0]) else (item,)
    text = "".join([run.findtext(f"{namespace}t") or "" for run in runs])
    return unescape(text) if "_x" in text else text


def _number(stored: str) -> str:
    value = int(stored) if stored.isdigit() else float(stored)
    if not abs(value) < _EXACT_BELOW:
        return Unreadable("has more digits than a spreadsheet keeps of a number; store it as text")
    return Numeric.of(value)


class Workbook:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        main = next(part for kind, part in self._related("").values() if kind == "officeDocument")
        related, root = self._related(main), self._whole(main)
        self._parts = dict(related.values())
        # Strict workbooks have a namespace of their own.
        self._namespace = root.tag.removesuffix("workbook")
        from_1904 = any(e.get("date1904") in ("1", "true") for e in root.iterfind("{*}workbookPr"))
        self._epoch = MAC_EPOCH if from_1904 else WINDOWS_EPOCH
        self.sheets = []
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            link = next((value for name, value in sheet.items() if name.endswith("}id")), "")
            kind, part = related.get(link, ("", ""))
            if kind == "worksheet":
                self.sheets.append(
                    Sheet(sheet.get("name", ""), sheet.get("state", "visible") == "visible", part)
                )

    def rows(self, sheet: Sheet) -> Iterator[tuple[int, list[str]]]:
        """Each with its number. A formula gives the value that was last saved."""
        number = 0
        for row in self._each(sheet.part, "row"):
            number = int(float(row.get("r") or number + 1))
            cells: list[str] = []
            for cell in row:
                place = _place(name.rstrip("0123456789")) if (name := cell.get("r")) else len(cells)
                if place < len(cells):
                    cells[place] = self._text(cell)
                else:
                    cells += [""] * (place - len(cells))
                    cells.append(self._text(cell))
            yield number, cells

    def _text(self, cell: Element) -> str:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            item = cell.find(f"{self._namespace}is")
            return "" if item is None else _string(item, self._namespace)
        if not (stored := cell.findtext(f"{self._namespace}v")):
            return ""
        match kind:
            case "s":
                return self._strings[int(stored)]
            case "n":
                return self._formats.get(cell.get("s", "0"), _number)(stored)
            case "b":
                return "yes" if stored in ("1", "true") else "no"
            case "e":
                return Unreadable(f"holds the error {stored}")
            case "d":
                return Dated(from_ISO8601(stored))
        return unescape(stored)

    @cached_property
    def _strings(self) -> list[str]:
        return [_string(item, self._namespace) for item in self._each(self._parts["sharedStrings"], "si")]

    @cached_property
    def _formats(self) -> dict[str, Callable[[str], str]]:
        """How to read a number in each style."""
        if "styles" not in self._parts:
            return {}
        root = self._whole(self._parts["styles"])
        codes = dict(BUILTIN_FORMATS)
        for own in root.iterfind("{*}numFmts/{*}numFmt"):
            codes[int(own.attrib["numFmtId"])] = own.get("formatCode", "")
        return {
            str(place): self._reader(codes.get(int(style.get("numFmtId", 0)), ""))
            for place, style in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
        }

    def _reader(self, code: str) -> Callable[[str], str]:
        def dated(stored: str) -> str:
            try:
                return Dated(from_excel(float(stored), self._epoch, is_timedelta_format(code)))
            except (OverflowError, ValueError):
                return Unreadable("is formatted as a date, but is not one")

        # 6 in the format 000 is shown as 006, and that is what its author means.
        def padded(stored: str) -> str:
            text = _number(stored)
            if isinstance(text, Unreadable) or text.startswith("-"):
                return text
            whole, point, fraction = text.partition(".")
            return Numeric(whole.zfill(len(code.partition(".")[0])) + point + fraction)

        return dated if is_date_format(code) else padded if _PADDED_FORMAT.fullmatch(code) else _number

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and path of each part that this one refers to."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self._whole(posixpath.join(folder, "_rels", f"{name}.rels"))
        }

    def _whole(self, part: str) -> Element:
        return ElementTree.fromstring(self._archive.read(part))

    def _each(self, part: str, name: str) -> Iterator[Element]:
        wanted = self._namespace + name
        with self._archive.open(part) as stream:
            for _, element in ElementTree.iterparse(stream):
                if element.tag == wanted:
                    yield element
                    element.clear()
