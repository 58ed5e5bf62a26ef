"""What a kind of table, such as the register, says of its columns. Files of every kind are read alike."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from gbe.errors import UserError
from gbe.tables.cell_text import Dated, Locale, Numeric, Unreadable, folded, tidy
from gbe.tables.moments import day

# Takes a tidied cell that is not blank. Gives SQL's spelling, or None for "none". Raises ValueError.
Reader = Callable[[str, Locale], str | None]

EMPTY = frozenset({"", "#", "-"})
NOTHING = EMPTY | {"--", "–", "—", "n/a", "null", "\\n", "nan", "(hidden)"}
YES_OR_NO = ("yes", "no")

# A table with a latitude and a longitude may also give them in these columns.
POSITION_PARTS = {
    "position": (
        "coordinates",
        "coords",
        "wkt",
        "geometry",
        "geom",
        "the geom",
        "lat lon",
        "lat long",
        "lon lat",
    ),
    **{
        f"{axis}_{part}": tuple(f"{short} {word}" for short in shorts for word in words)
        for axis, shorts in [("latitude", ["lat", "latitude"]), ("longitude", ["lon", "long", "longitude"])]
        for part, words in [
            ("minutes", ["min", "mins", "minute", "minutes", "m"]),
            ("seconds", ["sec", "secs", "second", "seconds", "s"]),
            ("hemisphere", ["hem", "hemi", "hemisphere", "dir", "direction", "ref", "ns", "ew", "h"]),
        ]
    },
}

# A table with times may give their zone in this column, and the time of day of `began` in `began_time`.
TIME_ZONE = "time_zone"

_DATE_OR_TIME = re.compile(r"^date | (at|on|date|time|since)$")
_NOT_STORABLE = re.compile("[\0\ud800-\udfff]")
_STORED_NUMBERS = Locale(decimal_mark=".")


@dataclass(frozen=True)
class Column:
    read: Reader
    # Headings that mean it too. Case, spaces and punctuation never matter.
    other_names: tuple[str, ...] = ()
    # Headings that mean it only if the file has none of those.
    rarer_names: tuple[str, ...] = ()
    # Whether it holds a date or a time. In any other column, one is a spreadsheet's mistake.
    dated: bool = False
    clearable: bool = True
    # What counts as an empty cell, in lower case.
    blanks: Collection[str] = NOTHING
    # A secret is used byte for byte, counts as empty when it is masked, and is never saved in a preset.
    secret: bool = False
    # Given all of a file's cells in this column, gives them with what only the whole column shows mended.
    mend: Callable[[list[str]], list[str]] | None = None
    # If it has only a few values: what a file's own word may be translated to.
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class TableKind:
    # As in "a column of the register".
    name: str
    # As in "several sheets hold aids".
    rows_are: str
    # It must have "number", by which the row of headings is found.
    columns: Mapping[str, Column]
    # The folder of its shipped presets, each NAME.toml.
    presets: Path
    # Whether a row's position only checks that its number names the right aid.
    position_is_a_check: bool = False

    @property
    def has_positions(self) -> bool:
        return "latitude" in self.columns

    @cached_property
    def timed(self) -> tuple[str, ...]:
        """The columns that hold a moment, and not only a day."""
        return tuple(name for name, column in self.columns.items() if column.dated and column.read is not day)

    @cached_property
    def names(self) -> Mapping[str, list[set[str]]]:
        """Each column that a file may have, with its folded headings: its own, its others, and its rarer ones."""
        tiers = {name: [column.other_names, column.rarer_names] for name, column in self.columns.items()}
        if self.has_positions:
            tiers |= {name: [others] for name, others in POSITION_PARTS.items()}
        for name in self.timed:
            headings = (
                name.replace("_", " "),
                *self.columns[name].other_names,
                *self.columns[name].rarer_names,
            )
            stems = {_DATE_OR_TIME.sub("", heading) for heading in headings}
            patterns = ("{} time", "time {}", "time of {}", "{} hour", "{} time utc")
            tiers[f"{name}_time"] = [tuple(pattern.format(stem) for stem in stems for pattern in patterns)]
            tiers[TIME_ZONE] = [("tz", "utc offset")]
        return {name: [set(map(folded, tier)) for tier in ((name,), *more)] for name, more in tiers.items()}

    def column_named(self, name: str) -> str:
        if name in self.names:
            return name
        for column, tiers in self.names.items():
            if any(folded(name) in tier for tier in tiers):
                return column
        raise UserError(
            f"{name!r} is not a column of the {self.name}. The columns are: {', '.join(self.columns)}"
        )

    def clearable(self, names: Collection[str]) -> list[str]:
        columns = [self.column_named(name) for name in names]
        for column in columns:
            if column not in self.columns or not self.columns[column].clearable:
                raise UserError(f"{column} cannot be cleared")
        return columns

    def is_blank(self, column: str, text: str) -> bool:
        typed = tidy(text).lower()
        if (rules := self.columns.get(column)) is None:
            return typed in NOTHING
        return typed in rules.blanks or (rules.secret and not typed.strip("*•"))

    def canonical(self, column: str, text: str, locale: Locale) -> str | None:
        """A cell that is not blank, in SQL's spelling; None if it says "none". Raises ValueError."""
        if (rules := self.columns.get(column)) is None:
            raise ValueError(f"is not a column of the {self.name}")
        if type(text) is str and text.isascii() and text.isprintable():
            return rules.read(text.strip(), locale)
        if type(text) is Numeric and not rules.dated and text.isascii() and text.isprintable():
            return rules.read(text.strip(), _STORED_NUMBERS)
        if isinstance(text, Unreadable):
            raise ValueError(text)
        if isinstance(text, Dated) and not rules.dated:
            raise ValueError("was turned into a date or a time by a spreadsheet; store it as text")
        if _NOT_STORABLE.search(text):
            raise ValueError("holds something that is not a character")
        if isinstance(text, Numeric) and not rules.dated:
            locale = _STORED_NUMBERS
        return rules.read(text.strip() if rules.secret else tidy(text), locale)
