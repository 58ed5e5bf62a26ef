"""Values that a preset finds in other columns' text, such as a light's season in a remark."""

import re
from collections.abc import Mapping, Sequence

from gbe.tables.cell_text import folded, tidy
from gbe.tables.grid import Line

# Joins headings whose cells are searched as one text, with a space between them.
_AND = "+"


class Derivation:
    """One column's rules: heading to regular expression to value. The first that is found in a line wins."""

    def __init__(self, rules: Mapping[str, Mapping[str, str]], headings: Sequence[str]) -> None:
        names = list(map(folded, headings))
        self._rules = [
            ([names.index(part) for part in parts], re.compile(pattern, re.IGNORECASE), value)
            for heading, patterns in rules.items()
            if set(parts := list(map(folded, heading.split(_AND)))) <= set(names)
            for pattern, value in patterns.items()
        ]
        # The columns of the file that it looks at.
        self.places = {place for places, _, _ in self._rules for place in places}

    def of(self, line: Line) -> str:
        """Empty if no rule finds anything."""
        for places, pattern, value in self._rules:
            if found := pattern.search(" ".join(tidy(line.cell(place)) for place in places).strip()):
                return found.expand(value)
        return ""
