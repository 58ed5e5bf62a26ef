"""Finding the columns of a position that is not simply one latitude and one longitude.

Minutes or a hemisphere that are passed over leave a position that looks right, so a doubt is a refusal.
"""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice

from gbe.errors import UserError
from gbe.tables.advice import advice
from gbe.tables.cell_text import Coordinate, folded, tidy
from gbe.tables.grid import Grid, Headings, Line, TwoRowHeading
from gbe.tables.hemispheres import local_mark
from gbe.tables.positions import pair
from gbe.tables.table_kind import NOTHING

AXES = ("latitude", "longitude")
PARTS = ("minutes", "seconds", "hemisphere")

CELLS_JUDGED = 200
# As pandas and Power Query name a column that has no heading.
UNHEADED = re.compile(r"|unnamed\d+|column\d+|field\d+")
_DEGREES = re.compile(r"d|deg|degrees?|grad|°|º")
_MINUTES = re.compile(r"m|min|mins|minut\w*|['′’]")
_SECONDS = re.compile(r"s|se[ck]|secs|se[ck][ou]nd\w*|[\"″”]|''")
_HEMISPHERE = {
    "latitude": re.compile(r"ns|sn|nors|northsouth"),
    "longitude": re.compile(r"ew|we|eorw|eastwest"),
}
_EITHER_HEMISPHERE = re.compile(r"hemi?|hemispheres?")
_ENGLISH_LETTER = {"latitude": re.compile(r"[ns]|north|south"), "longitude": re.compile(r"[ew]|east|west")}
_LETTER = {axis: re.compile(f"{_ENGLISH_LETTER[axis].pattern}|{local_mark(axis).pattern}") for axis in AXES}
_UNSIGNED = ("n", "north", "e", "east")
_WHOLE_DEGREES = re.compile(r"[nsew]? ?[-+−]?\d{1,3}([.,]0+)? ?[°º]? ?[nsew]?")
_UNDER_60 = re.compile(r"-?[0-5]?\d([.,]\d+)? ?['′’\"″”]{0,2} ?[nsew]?")
_HAS_DIGIT = re.compile(r"\d")
_SIGNED = re.compile(r"[-+−].*|.*[nsew].*")


def mostly(cells: Iterable[str], fits: Callable[[str], object]) -> bool:
    """Of the first cells that are not empty. One slip of the finger must not change what a column is."""
    typed = (text for cell in cells if cell and (text := tidy(cell).lower()) not in NOTHING)
    verdicts = [bool(fits(text)) for text in islice(typed, CELLS_JUDGED)]
    return 2 * sum(verdicts) >= len(verdicts) > 0


def own_heading(grid: Grid, index: int) -> str:
    """Folded. Empty for a column that lies under the merged heading of one to its left."""
    heading = grid.headings[index] if index < len(grid.headings) else ""
    return "" if isinstance(heading, TwoRowHeading) and heading.continues else folded(heading)


def column_called(grid: Grid, index: int) -> str:
    heading = grid.headings[index].strip() if index < len(grid.headings) else ""
    return f"column {index + 1}" + (f" ({heading!r})" if heading else "")


def _is_pair(text: str) -> bool:
    with suppress(ValueError):
        return all(_HAS_DIGIT.search(half) for half in pair(text))
    return False


def is_subheading(line: Line, places: dict[str, int]) -> bool:
    """Whether it is a second row of headings, such as Deg and Min under Latitude."""
    if "latitude_minutes" not in places or line.cell(places["number"]).strip():
        return False
    under = folded(line.cell(places["latitude"])), folded(line.cell(places["latitude_minutes"]))
    return bool(_DEGREES.fullmatch(under[0]) and _MINUTES.fullmatch(under[1]))


class PositionColumns:
    """Adds what it finds to `places`, takes out what only looked like a part, and says so in `notes`."""

    def __init__(self, grid: Grid, headings: Headings, places: dict[str, int], notes: list[str]) -> None:
        self._grid, self._headings, self._places, self._notes = grid, headings, places, notes
        # Cells for every row, such as the hemisphere of "Longitude (W)".
        self.implied: dict[str, str] = {}

    def find(self) -> None:
        places, named = self._places, self._headings.is_named
        if "latitude" in places and places["latitude"] == places.get("longitude"):
            places["position"] = places["latitude"]
        elif not named("position") and "position" in places:
            has_axis = any(axis in places for axis in AXES)
            if has_axis or not mostly(self._cells(places["position"]), _is_pair):
                del places["position"]
        if "position" in places:
            for axis in AXES:
                places.pop(axis, None)
        axes = [axis for axis in AXES if axis in places and not self._is_geometry(places[axis])]
        for axis in AXES:
            self._drop_false_parts(axis, axis in axes)
        for axis in axes:
            self._take_neighbours(axis)
        for axis in axes:
            self._take_named_hemisphere(axis)
        self._refuse_doubts(axes)
        for axis in axes:
            if parts := [part for part in PARTS if f"{axis}_{part}" in places]:
                read = (f"its {part} from {self._called(places[f'{axis}_{part}'])}" for part in parts)
                self._notes.append(f"{axis} takes {' and '.join(read)}")

    def _cells(self, index: int, most: int | None = None) -> Iterable[str]:
        return (line.cell(index) for line in islice(self._grid.lines, most))

    def _heading(self, index: int) -> str:
        return own_heading(self._grid, index)

    def _called(self, index: int) -> str:
        return column_called(self._grid, index)

    def _is_free(self, index: int) -> bool:
        return index >= 0 and index not in self._places.values()

    def _is_open(self, part: str) -> bool:
        return part not in self._places and not self._headings.is_named(part)

    def _is_geometry(self, index: int) -> bool:
        return isinstance(next(filter(None, self._cells(index)), None), Coordinate)

    def _has_whole_degrees(self, axis: str, beside: int) -> bool:
        lines = (line for line in self._grid.lines if line.cell(beside).strip())
        return mostly((line.cell(self._places[axis]) for line in lines), _WHOLE_DEGREES.fullmatch)

    def _drop_false_parts(self, axis: str, is_typed: bool) -> None:
        """A file may give each position twice: in decimal degrees, and in parts."""
        places = self._places
        for part in PARTS:
            if (name := f"{axis}_{part}") not in places or self._headings.is_named(name):
                continue
            if part == "hemisphere":
                belongs = is_typed and mostly(self._cells(places[name]), str.isalpha)
            elif part == "minutes":
                belongs = is_typed and self._has_whole_degrees(axis, places[name])
            else:
                belongs = f"{axis}_minutes" in places
            if not belongs or places[name] == places[axis]:
                del places[name]

    def _take_neighbours(self, axis: str) -> None:
        """The columns under a merged heading, or headed only Min and Sec."""
        places, hemisphere = self._places, f"{axis}_hemisphere"
        index = places[axis] + 1
        starts_with_letter = mostly(self._cells(places[axis]), _LETTER[axis].fullmatch)
        if starts_with_letter and self._is_free(index) and UNHEADED.fullmatch(self._heading(index)):
            places[hemisphere], places[axis], index = places[axis], index, index + 1
        for part, words in ((f"{axis}_minutes", _MINUTES), (f"{axis}_seconds", _SECONDS)):
            if part in places:
                index = places[part] + 1
                continue
            headed_so = UNHEADED.fullmatch(self._heading(index)) or words.fullmatch(self._heading(index))
            if not (headed_so and self._is_open(part) and self._is_free(index)):
                break
            if not (mostly(self._cells(index), _HAS_DIGIT.search) and self._has_whole_degrees(axis, index)):
                break
            places[part], index = index, index + 1
        for beside in (index, places[axis] - 1):
            unheaded = self._is_free(beside) and UNHEADED.fullmatch(self._heading(beside))
            if (
                unheaded
                and self._is_open(hemisphere)
                and mostly(self._cells(beside), _LETTER[axis].fullmatch)
            ):
                places[hemisphere] = beside

    def _take_named_hemisphere(self, axis: str) -> None:
        part = f"{axis}_hemisphere"
        for index in range(len(self._grid.headings)):
            name = self._heading(index)
            if self._is_open(part) and (
                _HEMISPHERE[axis].fullmatch(name) or _EITHER_HEMISPHERE.fullmatch(name)
            ):
                letters = "[ns]" if axis == "latitude" else "[ew]"
                either = rf"{_LETTER[axis].pattern}|(?=.*{letters})[ns][ ,/]*[ew]"
                fits = re.compile(r"\D+" if _HEMISPHERE[axis].fullmatch(name) else either)
                if mostly(self._cells(index), fits.fullmatch):
                    self._places[part] = index
        words = re.findall(r"[^\W\d_]+", self._grid.headings[self._places[axis]].lower())
        # In "Longitude z" and "Longitude (O)", only the second is surely a hemisphere.
        in_brackets = re.findall(r"[(\[]°? ?(\w+)[)\]]", self._grid.headings[self._places[axis]].lower())
        letters_in_heading = [
            word
            for word in words
            if (_LETTER if word in in_brackets else _ENGLISH_LETTER)[axis].fullmatch(word)
        ]
        # In "Lat D M S" the S is for seconds.
        alone = len(letters_in_heading) == 1 and not any(map(_MINUTES.fullmatch, words))
        if alone and self._is_open(part) and letters_in_heading[0] not in _UNSIGNED:
            if any(tidy(cell).startswith(("-", "−")) for cell in self._cells(self._places[axis])):
                return
            self.implied[part] = re.sub("(?<=^s)outh|(?<=^w)est", "", letters_in_heading[0]).upper()
            self._notes.append(
                f"{axis}s without a letter are read as {self.implied[part]}, as their heading says"
            )

    def _refuse_doubts(self, axes: list[str]) -> None:
        places = self._places
        after = {axis: places[axis] + 1 for axis in axes if self._is_open(f"{axis}_minutes")}
        if len(after) == 2 and all(
            self._is_free(index)
            and mostly(self._cells(index), _UNDER_60.fullmatch)
            and all(
                _WHOLE_DEGREES.fullmatch(tidy(cell).lower()) for cell in self._cells(places[axis]) if cell
            )
            for axis, index in after.items()
        ):
            raise self._doubt(after["latitude"], "latitude_minutes")

        lettered = {axis: self._columns_of_letters(axis) for axis in axes}
        for axis in axes:
            own = [index for name, index in places.items() if name.startswith(axis)]
            before, beyond = min(own) - 1, max(own) + 1
            for index in (before, beyond) if f"{axis}_minutes" in places else ():
                unheaded = self._is_free(index) and UNHEADED.fullmatch(self._heading(index))
                if unheaded and mostly(self._cells(index), _UNDER_60.fullmatch):
                    raise UserError(
                        f"{self._called(index)} has no heading, and may be part of the {axis}; give it one"
                    )
            if not self._is_open(f"{axis}_hemisphere") or mostly(
                self._cells(places[axis]), _SIGNED.fullmatch
            ):
                continue
            both = all(lettered[one] or f"{one}_hemisphere" in places for one in axes)
            for index in lettered[axis]:
                turns = any(
                    (mark := cell.strip().lower()) not in _UNSIGNED and _LETTER[axis].fullmatch(mark)
                    for cell in self._cells(index)
                )
                if turns and (both or index in (before, beyond)):
                    raise self._doubt(index, f"{axis}_hemisphere")

    def _columns_of_letters(self, axis: str) -> list[int]:
        width = max(
            len(self._grid.headings), *(len(line.cells) for line in self._grid.lines[:CELLS_JUDGED]), 0
        )
        other = _ENGLISH_LETTER[AXES[axis == "latitude"]]
        found = []
        for index in filter(self._is_free, range(width)):
            first = list(self._cells(index, CELLS_JUDGED))
            # With the letters of both axes, it is the quadrant of a cardinal mark.
            if mostly(first, _LETTER[axis].fullmatch) and not any(
                other.fullmatch(c.strip().lower()) for c in first
            ):
                found.append(index)
        return found

    def _doubt(self, index: int, part: str) -> UserError:
        axis, _, what = part.partition("_")
        return UserError(
            f"{self._called(index)} may hold the {what} of the {axis}. "
            + advice(
                f"If it does, give --map {part}=HEADING, and likewise for the other axis; if not, give --map {part}=",
                on_a_page=f"If it does, choose {part} above it, and likewise for the other axis; "
                f"if not, add the line {part}= to the columns under other headings",
            )
        )
