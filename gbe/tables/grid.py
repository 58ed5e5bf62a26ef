"""What every file format is first read into, and finding a table's columns in it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gbe.errors import UserError
from gbe.tables.advice import advice
from gbe.tables.cell_text import folded
from gbe.tables.preset import Preset
from gbe.tables.table_kind import TableKind

# Title rows and notes above the headings are skipped, up to this many.
HEADING_SEARCH_ROWS = 50

# Those of a list of features that has none.
NO_HEADINGS = ("number",)
# Names a column by its place, where its heading is missing or repeated.
BY_PLACE = re.compile(r"(?:#|column )([1-9][0-9]{0,3})", re.IGNORECASE)

Rank = tuple[bool, int, int]


class Line(NamedTuple):
    # Where the user finds it: "line 7", "row 7" or "feature 7".
    label: str
    cells: Sequence[str]
    problem: str | None = None
    warning: str | None = None

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


class TwoRowHeading(str):
    """A heading and the one below it, as "Latitude Minutes". A column goes by that, or by either part."""

    upper_row: str
    lower_row: str
    # Whether the upper one is merged, and begins in a column to the left.
    continues: bool

    @classmethod
    def of(cls, upper: str, lower: str, continues: bool) -> "TwoRowHeading":
        heading = cls(f"{upper} {lower}")
        heading.upper_row, heading.lower_row, heading.continues = upper, lower, continues
        return heading


@dataclass(frozen=True)
class Grid:
    headings: Sequence[str]
    lines: Sequence[Line]
    # The coordinate system of its geometry, as the file names it. Empty if it names none.
    crs: str = ""
    notes: Sequence[str] = ()
    # The titles of the sheets, layers or lists that it was chosen from.
    sheets: Sequence[str] = ()
    # Whether its server says that more rows follow on another page.
    is_one_page: bool = False


def advice_on_mapping(column: str) -> str:
    return advice(
        f"name one with --map {column}=HEADING", on_a_page=f"choose {column} above the one that holds it"
    )


class Headings:
    """Recognises a table's columns, under their own names or those that the user or a preset mapped.

    The file must have each heading that the user mapped. It may lack those of a preset.
    """

    def __init__(
        self,
        mapped: Mapping[str, str],
        kind: TableKind,
        preset: Preset | None = None,
        header_row: int | None = None,
    ) -> None:
        self.kind, self.header_row = kind, header_row
        self.mapped = {kind.column_named(column): heading for column, heading in mapped.items()}
        preset = preset or Preset()
        self._named = preset.headings() | {column: (heading,) for column, heading in self.mapped.items()}
        if not preset.read_others:
            unread = kind.columns.keys() - self._named.keys() - {"latitude", "longitude"}
            self._named |= dict.fromkeys(unread, ("",))

    def is_named(self, column: str) -> bool:
        """Whether the user or the preset has said where the column is, or that it is not to be read."""
        return column in self._named

    def _choices(self, cells: Sequence[str], by_place: bool = True) -> dict[str, list[list[int]]]:
        """For each column, the places of each heading that the file has for it, the best first."""
        places: dict[str, list[int]] = {}
        for index, cell in enumerate(cells):
            if cell.strip():
                places.setdefault(folded(cell), []).append(index)
        for part, indexes in _parts_of_headings(cells).items():
            places.setdefault(part, indexes)
        found = {}
        for column, tiers in self.kind.names.items():
            if column in self._named:
                choices = [
                    [index for index in alike if cells[index].strip() == heading] or alike
                    for heading in self._named[column]
                    if (alike := places.get(folded(heading)) or _at_place(heading, cells) * by_place)
                ]
            else:
                present = next(filter(None, (tier & places.keys() for tier in tiers)), ())
                choices = [sorted(index for name in present for index in places[name])] if present else []
            if choices:
                found[column] = choices
        # Beside "Start date", "Start time" is only the time of day.
        for column in self.kind.timed:
            if column in found and (clocks := found.get(f"{column}_time")):
                found[column][0] = [at for at in found[column][0] if at not in clocks[0]] or found[column][0]
        return found

    def candidates(self, cells: Sequence[str]) -> dict[str, list[int]]:
        return {column: choices[0] for column, choices in self._choices(cells).items()}

    def fallbacks(self, cells: Sequence[str]) -> dict[str, list[int]]:
        """Where to look next, when a row's cell is empty."""
        return {
            column: [later[0] for later in choices[1:]] for column, choices in self._choices(cells).items()
        }

    def rank(self, cells: Sequence[str]) -> Rank:
        """Higher for a row that looks more like the headings. The first part says whether it can be them."""
        found = self._choices(cells, by_place=False)
        return "number" in found, len(found), sum(1 for cell in cells if cell.strip())

    def best_row(self, rows: Iterable[Sequence[str]]) -> tuple[Rank, int]:
        """The rank and the index of the row that holds the headings."""
        ranked = ((self.rank(cells), index) for index, cells in enumerate(rows))
        return max(ranked, key=lambda pair: pair[0], default=((False, 0, 0), 0))

    def places(self, cells: Sequence[str]) -> dict[str, int]:
        found = self.candidates(cells)
        for column, heading in self.mapped.items():
            if heading and column not in found:
                raise UserError(f"the file has no column {heading!r} to read {column} from{_listed(cells)}")
        if "number" not in found:
            wanted = " or ".join(filter(None, self._named.get("number", ()))) or "number"
            raise UserError(f"the file has no column {wanted}; {advice_on_mapping('number')}{_listed(cells)}")
        for column, indexes in found.items():
            if len(indexes) > 1 and (column in self.kind.columns or self.is_named(column)):
                rivals = " and ".join(f"{cells[index]!r} (column {index + 1})" for index in indexes[:10])
                how = advice(
                    f"Name one by its place, as with --map '{column}=#{indexes[0] + 1}'",
                    on_a_page="Choose Not read above one, or rename it",
                )
                raise UserError(f"{column} is in the file more than once: {rivals}. {how}")
        return {column: indexes[0] for column, indexes in found.items()}

    def absent(self, places: Mapping[str, int]) -> dict[str, tuple[str, ...]]:
        """The preset's columns that the file lacks, with their headings."""
        return {column: names for column, names in self._named.items() if any(names) and column not in places}


def _at_place(heading: str, cells: Sequence[str]) -> list[int]:
    found = BY_PLACE.fullmatch(heading.strip())
    return [int(found[1]) - 1] if found and int(found[1]) <= len(cells) else []


def _parts_of_headings(cells: Sequence[str]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for index, cell in enumerate(cells):
        if isinstance(cell, TwoRowHeading):
            for part in (cell.lower_row,) if cell.continues else (cell.upper_row, cell.lower_row):
                places.setdefault(folded(part), []).append(index)
    return places


def _listed(cells: Sequence[str]) -> str:
    # In a file without headings this is a row of data, and one of its cells may be a key.
    if any(re.fullmatch(r"-?\d+[.,]\d+", cell.strip()) for cell in cells):
        return ". It seems to have no row of headings"
    names = ", ".join(repr(cell[:40]) for cell in cells[:60] if cell.strip())
    return advice(f". Its headings are: {names}", on_a_page="")
