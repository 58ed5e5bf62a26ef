"""Gathering features, each of which names its own properties, into a grid."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from gbe.tables import limits
from gbe.tables.cell_text import Coordinate, Numeric, Unreadable, folded
from gbe.tables.grid import NO_HEADINGS, Grid, Line


class _SparseCells(Sequence[str]):
    """A feature has few of all the file's properties, so only those are held."""

    __slots__ = ("_cells", "_width")

    def __init__(self, cells: dict[int, str], width: int) -> None:
        self._cells, self._width = cells, width

    def __len__(self) -> int:
        return self._width

    def __getitem__(self, index: Any) -> Any:
        place = range(self._width)[index]
        return [self[each] for each in place] if isinstance(place, range) else self._cells.get(place, "")


def cell_of(value: Any) -> str:
    match value:
        case None:
            return ""
        case str():
            return value
        case bool():
            return "yes" if value else "no"
        case float() if math.isnan(value):
            return ""
        case int() | float():
            return Numeric.of(value)
    return Unreadable("is a list or an object, not one value")


def point(east: Any, north: Any) -> dict[str, str]:
    cells = {"longitude": cell_of(east), "latitude": cell_of(north)}
    if any(cells.values()) and not isinstance(north, Unreadable):
        cells = {axis: cell or Unreadable("is missing from the geometry") for axis, cell in cells.items()}
    return {axis: cell if isinstance(cell, Unreadable) else Coordinate(cell) for axis, cell in cells.items()}


def placed(properties: dict[str, Any], geometry: Mapping[str, str]) -> dict[str, Any]:
    """The geometry is what the author saw on the map, so it goes last and wins over properties of its names."""
    for axis, cell in geometry.items():
        if cell:
            properties.pop(axis, None)
        properties.setdefault(axis, cell)
    return properties


class Features:
    def __init__(self, called: str = "feature") -> None:
        self._called = called
        self._headings: list[str] = []
        self._places: dict[str, int] = {}
        self._folded_places: dict[str, int] = {}
        self._lines: list[Line] = []
        self._tally = limits.SizeCounter()

    def add(self, number: int, properties: Mapping[str, Any], problem: str | None = None) -> None:
        cells: dict[int, str] = {}
        for heading, value in properties.items():
            if (place := self._places.get(heading)) is None:
                place = self._new_place(heading)
            if cell := value if isinstance(value, str) else cell_of(value):
                cells[place] = cell
        self._tally.add(cells.values())
        width = len(self._headings)
        row = (
            _SparseCells(cells, width) if width > 4 * len(cells) else [cells.get(i, "") for i in range(width)]
        )
        self._lines.append(Line(f"{self._called} {number}", row, problem))

    def _new_place(self, heading: str) -> int:
        limits.check(len(self._places) + 1, limits.COLUMNS, "columns")
        limits.check(len(heading), limits.CELL_CHARACTERS, "characters in a cell")
        place = self._places[heading] = self._folded_places.setdefault(folded(heading), len(self._headings))
        if place == len(self._headings):
            self._headings.append(heading)
        return place

    def grid(self, crs: str = "", notes: Sequence[str] = ()) -> Grid:
        return Grid(self._headings or NO_HEADINGS, self._lines, crs, notes)
