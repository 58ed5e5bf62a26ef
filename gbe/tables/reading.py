"""A file of any format as rows of column to text, for the register or another kind of table.

No database is needed.
"""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from pathlib import PurePath
from typing import Literal, NamedTuple

import msgspec

from gbe.errors import UserError
from gbe.runtime.garbage import collector_paused
from gbe.tables.cell_text import Locale
from gbe.tables.formats.detecting import read_grid
from gbe.tables.grid import NO_HEADINGS, Grid, Headings
from gbe.tables.preset import Preset, advice_on_presets
from gbe.tables.selection import Selection
from gbe.tables.table_kind import TableKind


@dataclass(frozen=True)
class ReadOptions:
    # Column to the file's heading. An empty heading leaves the column unread.
    mapped: Mapping[str, str] = field(default_factory=dict)
    # Column to the value for rows that have none.
    filled: Mapping[str, str] = field(default_factory=dict)
    # Columns in which an empty cell clears the stored value.
    cleared: Collection[str] = ()
    encoding: str | None = None
    sheet: str | None = None
    # Column to pattern to value, as ValueMap takes them.
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    # The file's heading to patterns. A row is read only if its cell matches one.
    only: Mapping[str, Sequence[str]] = field(default_factory=dict)
    crs: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    # All of the others win over it.
    preset: Preset | None = None
    # The number of the row that holds the headings, or 0 if none does.
    header_row: int | None = None

    def headings(self, kind: TableKind) -> Headings:
        return Headings(self.mapped, kind, self.preset, self.as_preset(kind).header_row)

    def as_preset(self, kind: TableKind) -> Preset:
        """The preset, if there is one, with the other options laid over it."""
        under = self.preset or Preset()
        mapped = {kind.column_named(name): heading for name, heading in self.mapped.items()}
        # A preset's values are for the heading that it reads.
        values = {column: pairs for column, pairs in under.values.items() if column not in mapped}
        for name, pairs in self.values.items():
            inherited = values.get(column := kind.column_named(name), {})
            values[column] = {
                **pairs,
                **{text: value for text, value in inherited.items() if text not in pairs},
            }
        return msgspec.structs.replace(
            under,
            table=kind.name,
            map=under.map | mapped,
            set=under.set | {kind.column_named(name): value for name, value in self.filled.items()},
            clear=tuple(dict.fromkeys([*under.clear, *kind.clearable(self.cleared)])),
            values=values,
            header_row=under.header_row if self.header_row is None else self.header_row,
            derive={column: rules for column, rules in under.derive.items() if column not in mapped},
            only=under.only | {heading: tuple(patterns) for heading, patterns in self.only.items()},
            **{
                name: getattr(self, name) or getattr(under, name)
                for name in ("encoding", "sheet", "crs", "date_order")
            },
        )


class Row(NamedTuple):
    label: str
    # A column that is absent stays as it is stored. None clears it.
    cells: Mapping[str, str | None]
    problem: str | None = None
    warning: str | None = None


@dataclass(frozen=True)
class TableContents:
    rows: Sequence[Row]
    # The file's own heading for each column, for messages.
    headings: Mapping[str, str] = field(default_factory=dict)
    # What the user should know about how the file was read.
    notes: Sequence[str] = ()
    decimal_mark: str = ""
    date_order: str = ""
    # To add to a refusal, such as that the file fits a preset.
    advice: str = ""
    # Which of the file's columns each was read from, counting from 0.
    places: Mapping[str, int] = field(default_factory=dict)
    dotted_order: str = "dmy"
    # For the record of imports: the file's name without its folder, and its SHA-256. Empty if there is no file.
    file_name: str = ""
    digest: str = ""
    # Whether its server says that more rows follow on another page.
    is_one_page: bool = False
    # Whether the preset says that its publisher gives some numbers to more than one aid.
    repeated_numbers: bool = False
    # How many rows have each hemisphere's letter whose meaning must be given, by column and letter.
    unknown_letters: Mapping[tuple[str, str], int] = field(default_factory=dict)
    # How the file was read, with the preset laid under the other options.
    how: Preset = field(default_factory=Preset)

    def locale(self, zone: tzinfo) -> Locale:
        return Locale(zone, self.decimal_mark, self.date_order, self.dotted_order)

    def of_file(self, file_name: str, content: bytes) -> "TableContents":
        return replace(self, file_name=PurePath(file_name).name, digest=hashlib.sha256(content).hexdigest())


@collector_paused()
def read_table(
    kind: TableKind, content: bytes, file_name: str, options: ReadOptions | None = None
) -> TableContents:
    """Opens no file: `file_name` is for messages. `kind.canonical` then spells each cell."""
    options = options or ReadOptions()
    options.as_preset(kind)  # A wrong option is not the file's fault.
    advice = ""
    try:
        grid = grid_of(kind, content, options)
        advice = "" if options.preset else advice_on_presets(kind, grid.headings)
        return replace(reading_of(kind, grid, options), advice=advice).of_file(file_name, content)
    except UserError as error:
        raise UserError(f"{file_name}: {error}" + (f"\n  Note: {advice}" if advice else "")) from None


def grid_of(kind: TableKind, content: bytes, options: ReadOptions) -> Grid:
    return read_grid(content, options.headings(kind), options.as_preset(kind))


def reading_of(kind: TableKind, grid: Grid, options: ReadOptions) -> TableContents:
    how, typed = options.as_preset(kind), replace(options, preset=None).as_preset(kind)
    # An empty JSON list has no headings to look for.
    if not grid.lines and grid.headings == NO_HEADINGS:
        return TableContents([], notes=grid.notes, is_one_page=grid.is_one_page, how=how)
    selection = Selection(grid, options.headings(kind), how, typed)
    rows = [
        Row(line.label, cells, line.problem, line.warning)
        for line, cells in zip(selection.lines, selection.rows, strict=True)
    ]
    notes = [*grid.notes, *selection.notes]
    return TableContents(
        rows,
        selection.headings,
        notes,
        selection.decimal_mark,
        selection.date_order,
        places=selection.places,
        dotted_order=selection.dotted_order,
        is_one_page=grid.is_one_page,
        repeated_numbers=how.repeated_numbers,
        unknown_letters=selection.hemispheres.unknown,
        how=how,
    )
