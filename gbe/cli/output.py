"""The --format and --output options of every command that prints a table."""

import codecs
import functools
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from gbe.errors import UserError
from gbe.runtime.tables import WRITERS, Table


@dataclass(frozen=True)
class Output:
    format: str = "table"
    path: Path | None = None

    @classmethod
    def chosen(cls, format_: str | None, path: Path | None, formats: Collection[str] = WRITERS) -> "Output":
        """Without a format, the file's ending gives it."""
        ending = path.suffix[1:].lower() if path else ""
        format_ = format_ or (ending if ending in formats else "table")
        if format_ == "xlsx" and path is None and sys.stdout.isatty():
            raise click.UsageError("--format xlsx needs --output FILE")
        return cls(format_, path)

    def show(self, table: Table) -> None:
        content = WRITERS[self.format](table)
        # Without the mark, Excel reads a CSV file in the system's code page.
        self.write(codecs.BOM_UTF8 + content if self.path and self.format == "csv" else content)

    def write(self, content: bytes) -> None:
        if self.path is None:
            sys.stdout.flush()
            sys.stdout.buffer.write(content)
            sys.stdout.buffer.flush()
            return
        try:
            self.path.write_bytes(content)
        except OSError as error:
            raise UserError(f"cannot write {self.path}: {error.strerror}") from None


def table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the two options, and passes them to the command as one argument, `output`."""

    @click.option("--format", "format_", type=click.Choice(list(WRITERS)), help="[default: table]")
    @click.option(
        "--output",
        "-o",
        "path",
        type=click.Path(dir_okay=False, path_type=Path),
        help="Write to this file. Its ending gives the format, unless --format does.",
    )
    @functools.wraps(command)
    def with_output(*args: Any, format_: str | None, path: Path | None, **kwargs: Any) -> None:
        command(*args, output=Output.chosen(format_, path), **kwargs)

    return with_output
