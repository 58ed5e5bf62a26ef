"""What every file format is first read into, and finding the register's columns in it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gbe.errors import UserError
from gbe.register.cells import COLUMNS, tidy

# Title rows and notes above the headings are skipped, up to this many.
HEADING_SEARCH_ROWS = 50

_OTHER_NAMES = {
    "number": ["aton number", "aid number", "aton no"],
    "name": ["aton name", "aid name"],
    "latitude": ["lat"],
    "longitude": ["lon", "long", "lng"],
    "interval_s": ["interval"],
    "guard_radius_m": ["guard radius"],
    "width_m": ["width"],
    "status_since": ["status time", "status date", "status at"],
}


class Line(NamedTuple):
    # Where the user finds it: "line 7", "row 7" or "feature 7".
    label: str
    cells: Sequence[str]
    problem: str | None = None
    warning: str | None = None


@dataclass(frozen=True)
class Grid:
    headings: Sequence[str]
    lines: Sequence[Line]


def folded(heading: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", tidy(heading).casefold()) or heading.strip()


def column_named(name: str) -> str:
    for column in COLUMNS:
        if folded(name) in map(folded, [column, *_OTHER_NAMES.get(column, [])]):
            return column
    raise UserError(f"{name!r} is not a column of the register. The columns are: {', '.join(COLUMNS)}")


class Headings:
    """Recognises the register's columns, under their own names or those that the user mapped."""

    def __init__(self, mapped: Mapping[str, str]) -> None:
        self.mapped = {column_named(column): heading for column, heading in mapped.items()}

    def candidates(self, cells: Sequence[str]) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for index, cell in enumerate(cells):
            if cell.strip():
                places.setdefault(folded(cell), []).append(index)
        found = {}
        for column in COLUMNS:
            heading = self.mapped.get(column, column)
            indexes = places.get(folded(heading), [])
            if column in self.mapped:
                indexes = [index for index in indexes if cells[index].strip() == heading] or indexes
            elif not indexes:
                others = _OTHER_NAMES.get(column, [])
                indexes = [index for name in others for index in places.get(folded(name), [])]
            if indexes:
                found[column] = indexes
        return found

    def rank(self, cells: Sequence[str]) -> tuple[bool, int, int]:
        """Higher for a row that looks more like the headings. The first part says whether it can be them."""
        found = self.candidates(cells)
        return "number" in found, len(found), sum(1 for cell in cells if cell.strip())

    def best_row(self, rows: Iterable[Sequence[str]]) -> tuple[tuple[bool, int, int], int]:
        """The rank and the index of the row that holds the headings."""
        ranked = ((self.rank(cells), index) for index, cells in enumerate(rows))
        return max(ranked, key=lambda pair: pair[0], default=((False, 0, 0), 0))

    def places(self, cells: Sequence[str]) -> dict[str, int]:
        found = self.candidates(cells)
        for column, heading in self.mapped.items():
            if heading and column not in found:
                raise UserError(f"the file has no column {heading!r} to read {column} from. {_listed(cells)}")
        if "number" not in found:
            raise UserError(
                f"the file has no column number; name one with --map number=HEADING. {_listed(cells)}"
            )
        for column, indexes in found.items():
            if len(indexes) > 1:
                rivals = " and ".join(f"{cells[index]!r} (column {index + 1})" for index in indexes)
                raise UserError(f"{column} is in the file more than once: {rivals}. Rename or remove one")
        return {column: indexes[0] for column, indexes in found.items()}


def _listed(cells: Sequence[str]) -> str:
    # In a file without headings this is a row of data, and one of its cells may be a key.
    if any(re.fullmatch(r"-?\d+[.,]\d+", cell.strip()) for cell in cells):
        return "It seems to have no row of headings"
    return "Its headings are: " + ", ".join(repr(cell[:40]) for cell in cells[:60] if cell.strip())
