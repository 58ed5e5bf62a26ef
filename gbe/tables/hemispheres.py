"""The hemisphere of a position in other languages than English.

A word such as Oeste says what it means. A letter may not: O is east in German, and west in Spanish.
"""

import re
from collections import Counter
from collections.abc import Mapping

from gbe.tables.advice import advice
from gbe.tables.cell_text import Cells, Unreadable, tidy
from gbe.tables.value_map import ValueMap

_WORDS = {
    word: letter
    for letter, words in {
        "N": "nord norte noord põhi pohjoinen с.ш. сш север 北 北纬 北緯",
        "S": "sud süd sur sul syd sør zuid lõuna etelä ю.ш. юш юг 南 南纬 南緯",
        "E": "est este leste ost oost öst øst ida itä в.д. вд восток 东 東 东经 東経",
        "W": "ouest oeste ovest vest väst lääs länsi з.д. зд запад 西 西经 西経",
    }.items()
    for word in words.split()
}
# O: Ost, Oeste. V: väst. L: leste, länsi. I: itä. Z: zuid, zachód. P: pohjoinen. Then Cyrillic and Greek.
_LETTERS = {"latitude": "zpjlсюβν", "longitude": "oöøvlizвзαδ"}
CHOICES = {"latitude": ("N", "S"), "longitude": ("E", "W")}
# In a whole position, it is the longitude's letter that stands at the end.
_AXIS_OF = {"position": "longitude"} | {
    name: axis for axis in CHOICES for name in (axis, f"{axis}_hemisphere")
}
_AT_AN_END = re.compile(r"^([^\W\d_]{1,9})(?= ?\d)|(?<=[\d\W])([^\W\d_]{1,9})$")


def local_mark(axis: str) -> re.Pattern[str]:
    """Matches, in lower case, a letter or a word of another language for a hemisphere of this axis."""
    words = [re.escape(word) for word, letter in _WORDS.items() if letter in CHOICES[axis]]
    return re.compile("|".join([f"[{_LETTERS[axis]}]", *words]))


class Hemispheres:
    """Puts N, S, E or W in the place of a local mark. `values` are the translations of each column."""

    def __init__(self, values: Mapping[str, Mapping[str, str]]) -> None:
        self._told = {axis: ValueMap(values.get(f"{axis}_hemisphere", {})) for axis in CHOICES}
        self._marks = {axis: local_mark(axis) for axis in CHOICES}
        # How many rows have each letter whose meaning was not given, by the column to translate and the letter.
        self.unknown: Counter[tuple[str, str]] = Counter()

    def translate(self, cells: Cells) -> None:
        for column, axis in _AXIS_OF.items():
            # Most cells are plain numbers.
            if type(cell := cells.get(column)) is str and not (cell[:1].isdigit() and cell[-1:].isdigit()):
                cells[column] = self._translated(tidy(cell), axis, is_alone=column.endswith("hemisphere"))

    def _translated(self, text: str, axis: str, is_alone: bool) -> str:
        found = re.fullmatch(r"(?s).+", text) if is_alone else _AT_AN_END.search(text)
        if not found or not self._marks[axis].fullmatch(mark := found[0].lower()):
            return text
        if meant := self._told[axis].of(mark) or _WORDS.get(mark):
            return text[: found.start()] + meant + text[found.end() :]
        column, (one, other) = f"{axis}_hemisphere", CHOICES[axis]
        self.unknown[column, found[0].upper()] += 1
        how = advice(
            f"with --value {column}:{found[0]}={one} or --value {column}:{found[0]}={other}",
            on_a_page="where the preview asks for it",
        )
        sides = "north or south" if axis == "latitude" else "east or west"
        return Unreadable(f"{found[0]!r} may mean {sides}, by the language; say which {how}")
