"""The cells of an XLSX workbook, as text.

openpyxl's own reader takes a minute over 100,000 rows, and faster libraries drop the number formats that
tell aid 006 from aid 6. So the sheets are read here, and openpyxl is asked only what a format means.
"""

import posixpath
from collections.abc import Iterator
from functools import cache, cached_property
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import from_ISO8601
from openpyxl.utils.escape import unescape

from gbe.tables import limits
from gbe.tables.cell_text import Angled, Dated, Unreadable, stored_number
from gbe.tables.formats.archive import Archive
from gbe.tables.formats.number_formats import NumberReader, as_if_a_number, number_reader
from gbe.tables.formats.xml_stream import elements


class Sheet(NamedTuple):
    title: str
    visible: bool
    part: str


@cache
def _place(letters: str) -> int:
    return column_index_from_string(letters) - 1


class Workbook:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = Archive(archive)
        main = next(part for kind, part in self._related("").values() if kind == "officeDocument")
        related, root = self._related(main), self._whole(main)
        self._parts = dict(related.values())
        # Strict workbooks have a namespace of their own.
        self._namespace = root.tag.removesuffix("workbook")
        self._value_tag, self._inline_tag, self._text_tag = (self._namespace + n for n in ("v", "is", "t"))
        self._from_1904 = any(e.get("date1904") in ("1", "true") for e in root.iterfind("{*}workbookPr"))
        self.sheets = []
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            link = next((value for name, value in sheet.items() if name.endswith("}id")), "")
            kind, part = related.get(link, ("", ""))
            if kind == "worksheet":
                self.sheets.append(
                    Sheet(sheet.get("name", ""), sheet.get("state", "visible") == "visible", part)
                )
        if len({sheet.part.casefold() for sheet in self.sheets}) < len(self.sheets):
            raise ValueError("two sheets share a part")

    def rows(self, sheet: Sheet, unsaved: str = "") -> Iterator[tuple[int, list[str]]]:
        """Each with its number. A formula gives the value that was last saved, or else `unsaved`."""
        number, angled_styles = 0, self._angled_styles
        for row in self._each(sheet.part, "row"):
            number = int(float(row.get("r") or number + 1))
            cells: list[str] = []
            place = -1
            for cell in row:
                place = _place(name.rstrip("0123456789")) if (name := cell.get("r")) else place + 1
                if not len(cell) or not (text := self._text(cell, unsaved)):
                    continue
                if angled_styles and (style := cell.get("s")) in angled_styles and type(text) is str:
                    text = as_if_a_number(text, self._formats[style])
                if place == len(cells) < limits.COLUMNS:
                    cells.append(text)
                elif place < len(cells):
                    cells[place] = text
                elif place < limits.COLUMNS:
                    cells += [""] * (place - len(cells))
                    cells.append(text)
                else:
                    raise limits.TooLarge(limits.COLUMNS, f"columns, in row {number}")
            yield number, cells

    def _text(self, cell: Element, unsaved: str) -> str:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            item = cell.find(self._inline_tag)
            return "" if item is None else self._string(item)
        if not (stored := cell.findtext(self._value_tag)):
            saved_as_empty = kind == "str" and stored is not None
            return "" if saved_as_empty or cell.find(f"{self._namespace}f") is None else unsaved
        match kind:
            case "s":
                return self._strings[int(stored)]
            case "n":
                return self._formats.get(cell.get("s", "0"), stored_number)(float(stored))
            case "b":
                return "yes" if stored in ("1", "true") else "no"
            case "e":
                return Unreadable(f"holds the error {stored}")
            case "d":
                return Dated(from_ISO8601(stored))
        return unescape(stored)

    def _string(self, item: Element) -> str:
        """Plain or in formatted runs, less any phonetic guide."""
        if len(item) == 1 and item[0].tag == self._text_tag:
            text = item[0].text or ""
        else:
            runs = (item, *item.findall(f"{self._namespace}r"))
            text = "".join([run.findtext(self._text_tag) or "" for run in runs])
        return unescape(text) if "_x" in text else text

    @cached_property
    def _strings(self) -> list[str]:
        return [self._string(item) for item in self._each(self._parts["sharedStrings"], "si")]

    @cached_property
    def _formats(self) -> dict[str, NumberReader]:
        """How to read a number in each style."""
        if "styles" not in self._parts:
            return {}
        root = self._whole(self._parts["styles"])
        codes = {
            int(own.attrib["numFmtId"]): own.get("formatCode", "")
            for own in root.iterfind("{*}numFmts/{*}numFmt")
        }
        reader = cache(lambda format_id: number_reader(format_id, codes, self._from_1904))
        return {
            str(place): reader(int(style.get("numFmtId", 0)))
            for place, style in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
        }

    @cached_property
    def _angled_styles(self) -> set[str]:
        return {style for style, reader in self._formats.items() if isinstance(reader(1), Angled)}

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and path of each part that this one refers to."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                self._path(folder, link.attrib["Target"].replace("\\", "/")),
            )
            for link in self._whole(posixpath.join(folder, "_rels", f"{name}.rels"))
        }

    def _path(self, folder: str, target: str) -> str:
        path = posixpath.normpath(posixpath.join(folder, target)).lstrip("/")
        return path if path in self._archive else unquote(path)

    def _whole(self, part: str) -> Element:
        with self._archive.open(part) as stream:
            return next(elements(stream))

    def _each(self, part: str, name: str) -> Iterator[Element]:
        wanted = self._namespace + name
        with self._archive.open(part) as stream:
            yield from (element for element in elements(stream, name) if element.tag == wanted)
