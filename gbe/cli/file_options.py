"""The FILE argument and the options of every command that imports a table."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import click
import msgspec

from gbe.cli.messages import say
from gbe.cli.output import Output
from gbe.tables import limits
from gbe.tables.formats.detecting import with_its_other_parts
from gbe.tables.moments import DATE_ORDERS
from gbe.tables.preset import Preset, preset_file, preset_names, shipped_preset
from gbe.tables.reading import ReadOptions, TableContents, read_table
from gbe.tables.table_kind import TableKind

_Command = Callable[..., None]


@dataclass(frozen=True)
class TableFile:
    kind: TableKind
    file: BinaryIO
    options: ReadOptions
    save_preset: Path | None

    def read(self) -> TableContents:
        """Prints its notes. Saves the preset, if that was asked for, once the file has proved readable with it."""
        content = with_its_other_parts(self.file.read(limits.FILE_BYTES + 1), Path(self.file.name))
        reading = read_table(self.kind, content, self.file.name, self.options)
        say("Note", reading.notes)
        if reading.is_one_page:
            say("Warning", ["the file lacks the rows of its other pages, so import those too"])
        if self.save_preset:
            preset = self.options.as_preset(self.kind)
            secrets = {name for name, column in self.kind.columns.items() if column.secret}
            public = {
                part: {c: v for c, v in getattr(preset, part).items() if c not in secrets}
                for part in ("set", "values")
            }
            Output(path=self.save_preset).write(msgspec.structs.replace(preset, **public).as_toml().encode())
        return reading


def _split(given: str, mark: str, flag: str) -> tuple[str, str]:
    before, found, after = given.partition(mark)
    if not found:
        raise click.BadParameter(f"{given!r} has no {mark}", param_hint=f"'{flag}'")
    return before, after.strip()


def _pairs(kind: TableKind, given: tuple[str, ...], flag: str) -> dict[str, str]:
    pairs = {}
    for name, value in (_split(pair, "=", flag) for pair in given):
        if (column := kind.column_named(name)) in pairs:
            raise click.BadParameter(f"{column} is given twice", param_hint=f"'{flag}'")
        pairs[column] = value
    return pairs


def _values(kind: TableKind, given: tuple[str, ...]) -> dict[str, dict[str, str]]:
    values: dict[str, dict[str, str]] = {}
    for name, pair in (_split(one, ":", "--value") for one in given):
        theirs, ours = _split(pair, "=", "--value")
        values.setdefault(kind.column_named(name), {})[theirs.strip()] = ours
    return values


def _only(given: tuple[str, ...]) -> dict[str, list[str]]:
    only: dict[str, list[str]] = {}
    for heading, pattern in (_split(one, "=", "--only") for one in given):
        only.setdefault(heading.strip(), []).append(pattern)
    return only


def _preset(kind: TableKind, name: str | None) -> Preset | None:
    if name is None:
        return None
    is_file = name.lower() not in preset_names(kind) and (Path(name).exists() or not name.isalnum())
    return preset_file(kind, Path(name)) if is_file else shipped_preset(kind, name)


def file_options(kind: TableKind) -> Callable[[_Command], _Command]:
    """Passes the command `source`, a TableFile, and the flags `dry_run` and `skip_bad`."""

    def several(*names: str, metavar: str, help: str) -> Callable[[_Command], _Command]:
        return click.option(*names, multiple=True, metavar=metavar, help=help)

    decorators = [
        click.argument("file", type=click.File("rb")),
        click.option(
            "--preset",
            metavar="NAME|FILE",
            help=f"Saved options: {', '.join(preset_names(kind))}, or your own.",
        ),
        several(
            "--map",
            "mapped",
            metavar="COLUMN=HEADING",
            help="Read a column from under another heading, or from a place such as #3. With neither, leave it unread.",
        ),
        several(
            "--value",
            "values",
            metavar="COLUMN:THEIRS=OURS",
            help="Translate a value. In THEIRS, * stands for any text, and nothing for an empty cell.",
        ),
        several(
            "--set",
            "filled",
            metavar="COLUMN=VALUE",
            help="Fill a column wherever the file has no value for it.",
        ),
        several("--clear", metavar="COLUMN", help="Let empty cells clear this column."),
        several("--only", metavar="HEADING=VALUE", help="Read only the rows that have this value."),
        click.option(
            "--header-row",
            type=click.IntRange(0, limits.ROWS_WITH_EMPTY),
            metavar="N",
            help="The number of the row that holds the headings, or 0 if none does.",
        ),
        click.option("--encoding", help="Such as cp1257, for a file that does not show its own."),
        click.option("--sheet", "--layer", "sheet", help="Which sheet, layer, list or zipped file to read."),
        click.option(
            "--crs",
            help="The coordinate system of its positions, such as EPSG:3301.",
            hidden=not kind.has_positions,
        ),
        click.option("--date-order", type=click.Choice(DATE_ORDERS), help="For dates such as 01/02/2026."),
        click.option(
            "--save-preset",
            type=click.Path(dir_okay=False, path_type=Path),
            help="Save these options, for --preset.",
        ),
        click.option("--dry-run", is_flag=True, help="Show the changes, and store nothing."),
        click.option("--skip-bad", is_flag=True, help="Import the good rows even if some are bad."),
    ]

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def with_source(*args: Any, file: BinaryIO, save_preset: Path | None, **given: Any) -> None:
            if save_preset and save_preset.resolve() == Path(file.name).resolve():
                raise click.UsageError("--save-preset would overwrite FILE")
            options = ReadOptions(
                mapped=_pairs(kind, given.pop("mapped"), "--map"),
                filled=_pairs(kind, given.pop("filled"), "--set"),
                cleared=given.pop("clear"),
                values=_values(kind, given.pop("values")),
                only=_only(given.pop("only")),
                preset=_preset(kind, given.pop("preset")),
                **{
                    name: given.pop(name) for name in ("encoding", "sheet", "crs", "date_order", "header_row")
                },
            )
            command(*args, source=TableFile(kind, file, options, save_preset), **given)

        decorated: _Command = with_source
        for decorator in reversed(decorators):
            decorated = decorator(decorated)
        return decorated

    return decorate
