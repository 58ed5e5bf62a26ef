"""gbe register export"""

import codecs
import os
import sys
from pathlib import Path

import click

from gbe.cli.output import Output
from gbe.cli.running import asynchronous, connected
from gbe.errors import UserError
from gbe.register.exporting import EXPORT_WRITERS, export_table


@click.command("export")
@click.argument("file", required=False, type=click.Path(dir_okay=False, path_type=Path))
@click.option("--output", "-o", "path", type=click.Path(dir_okay=False, path_type=Path), help="Same as FILE.")
@click.option(
    "--format",
    "format_",
    type=click.Choice(list(EXPORT_WRITERS)),
    help="[default: the file's ending, or csv]",
)
@click.option("--with-keys", is_flag=True, help="Include the controllers' secrets. Administrators only.")
@asynchronous
async def export(file: Path | None, path: Path | None, format_: str | None, with_keys: bool) -> None:
    """Write the whole register to FILE, or to standard output."""
    path = file or path
    format_ = format_ or (path.suffix[1:].lower() if path else "") or "csv"
    if format_ not in EXPORT_WRITERS:
        raise click.UsageError(f"the ending .{format_} names no format; give --format")
    if format_ == "xlsx" and path is None and sys.stdout.isatty():
        raise click.UsageError("--format xlsx needs a FILE")
    async with connected() as connection:
        content = EXPORT_WRITERS[format_](await export_table(connection, with_keys=with_keys))
    if with_keys and path:
        _make_private(path)
    Output(format_, path).write(codecs.BOM_UTF8 + content if path and format_ == "csv" else content)


def _make_private(path: Path) -> None:
    try:
        os.close(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600))
        if path.is_file():
            path.chmod(0o600)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from None
