"""Translating a file's own values, such as FL for a floating aid, into ours."""

import fnmatch
import re
from collections.abc import Mapping

from gbe.tables.cell_text import Unreadable, tidy


class ValueMap:
    """Patterns match whole cells, in any case. `*` stands for any text, and an empty pattern for an empty cell.

    A pattern without `*` wins, and then the first that matches. A `*` in its value repeats what a lone one matched.
    """

    def __init__(self, values: Mapping[str, str]) -> None:
        self._exact = {tidy(text).casefold(): value for text, value in values.items() if "*" not in text}
        self._patterns = [
            (re.compile(fnmatch.translate(re.sub(r"([?[])", r"[\1]", text)), re.IGNORECASE), text, value)
            for typed, value in values.items()
            if "*" in (text := tidy(typed))
        ]

    def translated(self, cell: str, mended: str) -> str:
        """`mended` is the cell as its column would read it. It stands if nothing matches."""
        value = self.of(cell if tidy(cell).casefold() in self._exact else mended)
        return mended if value is None else value

    def of(self, cell: str) -> str | None:
        """None if nothing matches."""
        if isinstance(cell, Unreadable):
            return None
        text = tidy(cell)
        if (exact := self._exact.get(text.casefold())) is not None or not text:
            return exact
        for compiled, pattern, value in self._patterns:
            if compiled.match(text):
                before, _, after = pattern.partition("*")
                return (
                    value if "*" in after else value.replace("*", text[len(before) : len(text) - len(after)])
                )
        return None
