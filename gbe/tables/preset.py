"""Saved ways of reading a publisher's files. A preset is data: a TOML file, shipped or the user's own."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec

from gbe.errors import UserError
from gbe.settings.loading import load_toml
from gbe.tables.advice import advice
from gbe.tables.cell_text import folded
from gbe.tables.table_kind import TableKind

_LARGEST_BYTES = 1_000_000


class Preset(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    description: str = ""
    # The name of the kind of table that it is for. Empty for any.
    table: str = ""
    # A file that has all of these headings is said to fit. "a|b" is either.
    fits: tuple[str, ...] = ()
    # Whether columns that `map` does not name are read under their own names. A position always is.
    read_others: bool = True
    clear: tuple[str, ...] = ()
    encoding: str | None = None
    sheet: str | None = None
    crs: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    # Column to its heading, or to several, of which each row's first with a value is read.
    map: dict[str, str | tuple[str, ...]] = {}
    set: dict[str, str] = {}
    # Heading to patterns. A row is read only if its cell matches one.
    only: dict[str, tuple[str, ...]] = {}
    # Column to pattern to value.
    values: dict[str, dict[str, str]] = {}
    # Column to heading to regular expression to value. What is found there wins over the column's own cell.
    derive: dict[str, dict[str, dict[str, str]]] = {}
    # Columns that are also derived from an aid's further rows, which `only` leaves out.
    further_rows: tuple[str, ...] = ()
    # The number of the row that holds the headings, or 0 if none does.
    header_row: Annotated[int, msgspec.Meta(ge=0)] | None = None
    # Whether the publisher gives some numbers to more than one aid.
    repeated_numbers: bool = False
    # Whether each file lists what is open at one time, and never says when anything ended.
    lists_what_is_open: bool = False

    def headings(self) -> dict[str, tuple[str, ...]]:
        return {column: (names,) if isinstance(names, str) else names for column, names in self.map.items()}

    def as_toml(self) -> str:
        return "\n".join(_toml_lines(msgspec.to_builtins(self))).lstrip() + "\n"


def _toml_lines(table: Mapping[str, Any], path: str = "") -> Iterable[str]:
    def spelt(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")

    def spelt_key(key: str) -> str:
        return key if key.isascii() and key.isidentifier() else spelt(key)

    plain = {key: value for key, value in table.items() if not isinstance(value, dict)}
    if plain and path:
        yield f"\n[{path}]"
    for key, value in plain.items():
        yield f"{spelt_key(key)} = {spelt(value)}"
    for key, value in table.items():
        if key not in plain:
            yield from _toml_lines(value, f"{path}.{spelt_key(key)}".lstrip("."))


def preset_names(kind: TableKind) -> list[str]:
    return sorted(path.stem for path in kind.presets.glob("*.toml"))


def shipped_preset(kind: TableKind, name: str) -> Preset:
    """Opens no file but ours, so the name may come from anyone."""
    if name.lower() not in preset_names(kind):
        raise UserError(
            f"there is no preset {name!r}. Those for the {kind.name} are: {', '.join(preset_names(kind))}"
        )
    return preset_file(kind, kind.presets / f"{name.lower()}.toml")


def preset_file(kind: TableKind, path: Path) -> Preset:
    if path.is_file() and path.stat().st_size > _LARGEST_BYTES:
        raise UserError(f"{path} is too large for a preset")
    preset = load_toml(path, Preset)
    try:
        if preset.table not in ("", kind.name):
            raise UserError(f"it is a preset for the {preset.table}, not for the {kind.name}")
        _check_expressions(preset)
        return msgspec.structs.replace(
            preset,
            clear=tuple(kind.clearable(preset.clear)),
            **{
                part: {kind.column_named(name): value for name, value in getattr(preset, part).items()}
                for part in ("map", "set", "values", "derive")
            },
        )
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


def _check_expressions(preset: Preset) -> None:
    for rules in preset.derive.values():
        for pattern, value in (pair for patterns in rules.values() for pair in patterns.items()):
            try:
                re.sub(pattern, value, "")
            except (re.error, IndexError) as error:
                raise UserError(f"the rule {pattern!r} under derive cannot be used: {error}") from None


def fitting_presets(kind: TableKind, headings: Sequence[str]) -> list[str]:
    """The shipped presets that a file with these headings fits, the closest first."""
    present = set(map(folded, headings))
    fitting = []
    for name in preset_names(kind):
        wanted = shipped_preset(kind, name).fits
        if wanted and all(present.intersection(map(folded, either.split("|"))) for either in wanted):
            fitting.append((-len(wanted), name))
    return [name for _, name in sorted(fitting)]


def advice_on_presets(kind: TableKind, headings: Sequence[str]) -> str:
    """Empty if none fits."""
    named = [
        advice(f"--preset {name}", on_a_page=f"the preset {name}") for name in fitting_presets(kind, headings)
    ]
    return f"the file fits {' or '.join(named)}" if named else ""
