"""gbe register"""

import codecs
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import BinaryIO

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected, opened_database
from gbe.errors import UserError
from gbe.register.cells import ENTRY_COLUMNS
from gbe.register.exporting import EXPORT_WRITERS, export_table
from gbe.register.grid import column_named
from gbe.register.importing import Expect, apply_import, plan_import, save_aid
from gbe.register.plan import BadRows, Plan, first_of
from gbe.register.reading import ReadOptions, clearable, read_register
from gbe.store.connection import fetch_table
from gbe.tracking.settle import settle

_COLUMN_HELP = {
    "name": "[default: its number]",
    "latitude": 'Such as 59.656923 or "59 39.4154 N".',
    "longitude": "Such as -74.07679 or 074-04-36.444W.",
    "floating": "yes or no.  [default: no]",
    "light": "night, always or none.  [default: night]",
    "flashers": "Such as 1, 1|2 or 1|2+3.  [default: 1]",
    "heel_sensor": "yes or no.  [default: yes if it floats and has a controller]",
    "interval_s": "Reporting interval.  [default: 180]",
    "guard_radius_m": "[default: 50]",
    "category": "IALA category, 1 to 3.",
    "group": "Region or fairway.",
    "serial": "Its controller.",
    "key": "The controller's secret. - asks for it.",
    "ais": "synthetic, virtual or real.",
    "aid_type": "As coded in AIS message 21.",
    "retired": "yes or no.",
}


@click.group("register")
def command() -> None:
    """Keep the register of aids."""


def _say(prefix: str, messages: Iterable[str]) -> None:
    for message in messages:
        click.echo(f"{prefix}: {message}", err=True)


def _pairs(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    pairs = {}
    for pair in given:
        name, equals, value = pair.partition("=")
        if not equals:
            raise click.BadParameter(f"{pair!r} has no =")
        if (column := column_named(name)) in pairs:
            raise click.BadParameter(f"{column} is given twice")
        pairs[column] = value.strip()
    return pairs


def _summary(plan: Plan, dry_run: bool) -> str:
    counts = plan.counts()
    text = f"{counts['add']} added, {counts['change']} changed, {counts['keep']} unchanged"
    text += f", {counts['bad']} skipped" if counts["bad"] else ""
    return f"Dry run, nothing stored. It would be: {text}" if dry_run else text


@command.command("import")
@click.argument("file", type=click.File("rb"))
@click.option(
    "--map",
    "mapped",
    multiple=True,
    metavar="COLUMN=HEADING",
    callback=_pairs,
    help="Read a column from under another heading. With no heading, leave it unread.",
)
@click.option(
    "--set",
    "filled",
    multiple=True,
    metavar="COLUMN=VALUE",
    callback=_pairs,
    help="Fill a column wherever the file has no value for it.",
)
@click.option("--clear", multiple=True, metavar="COLUMN", help="Let empty cells clear this column.")
@click.option("--encoding", help="Such as cp1257, for a file that does not show its own.")
@click.option("--sheet", help="Which sheet of a workbook to read.")
@click.option("--dry-run", is_flag=True, help="Show the changes, and store nothing.")
@click.option("--skip-bad", is_flag=True, help="Import the good rows even if some are bad.")
@table_options
@asynchronous
async def import_(
    file: BinaryIO,
    mapped: dict[str, str],
    filled: dict[str, str],
    clear: tuple[str, ...],
    encoding: str | None,
    sheet: str | None,
    dry_run: bool,
    skip_bad: bool,
    output: Output,
) -> None:
    """Add and update aids from a CSV, XLSX or GeoJSON file.

    An empty cell, a missing column and a missing row all leave what is stored as it is.
    """
    reading = read_register(file.read(), file.name, ReadOptions(mapped, filled, clear, encoding, sheet))
    _say("Note", reading.notes)
    async with opened_database() as database:
        async with database.connection() as connection:
            if dry_run:
                plan = await plan_import(connection, reading)
            else:
                plan = await apply_import(connection, reading, skip_bad=skip_bad)
        _say("Warning", first_of(plan.warnings()))
        if dry_run or output != Output():
            output.show(plan.changes())
        if plan.counts()["bad"] and not skip_bad:
            raise BadRows(plan)
        _say("Skipped", plan.problems())
        click.echo(_summary(plan, dry_run), err=dry_run or output != Output())
        if not dry_run and plan.changes_service_status():
            await settle(database)


@command.command("export")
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


@command.command("list")
@click.argument("numbers", nargs=-1)
@click.option("--group", help="Only this region or fairway.")
@click.option("--all", "with_retired", is_flag=True, help="Include retired aids.")
@table_options
@asynchronous
async def list_(numbers: tuple[str, ...], group: str | None, with_retired: bool, output: Output) -> None:
    """List the aids, or only those with these NUMBERS."""
    names = ", ".join("has_key" if column == "key" else f'"{column}"' for column in ENTRY_COLUMNS)
    query = f"""select {names}, status from gbe.register
                where (number = any ($1) or cardinality($1) = 0 and ($3 or not retired))
                  and ($2::text is null or "group" = $2)
                order by number"""
    async with connected() as connection:
        await connection.execute("select gbe_store.aton_id(unnest($1::text[]))", numbers)
        output.show(await fetch_table(connection, query, numbers, group, with_retired))


@command.command("history")
@click.argument("number", required=False)
@table_options
@asynchronous
async def history(number: str | None, output: Output) -> None:
    """Show every state that an aid's entry has had, or every aid's."""
    query = """select * from gbe.register_history where $1::text is null or number = $1
               order by number, valid_from nulls first"""
    async with connected() as connection:
        if number is not None:
            await connection.execute("select gbe_store.aton_id($1)", number)
        output.show(await fetch_table(connection, query, number))


def _flag(column: str) -> str:
    return "--" + column.replace("_", "-")


def _column_options(function: Callable[..., None]) -> Callable[..., None]:
    for column in reversed(ENTRY_COLUMNS[1:]):
        function = click.option(_flag(column), help=_COLUMN_HELP.get(column))(function)
    return function


def _typed_key(key: str | None) -> str | None:
    """Asks for a key given as -, which keeps it out of the shell's history and the process list."""
    if key != "-":
        return key
    typed: str = (
        click.prompt("Key", hide_input=True, err=True) if sys.stdin.isatty() else sys.stdin.readline()
    )
    if not typed.strip():
        raise UserError("no key was given on standard input")
    return typed.strip()


async def _save(number: str, given: Mapping[str, str | None], clear: Iterable[str], expect: Expect) -> None:
    fields: dict[str, str | None] = {"number": number}
    for column, value in given.items():
        if value is not None and not value.strip():
            # Most often a script's unset variable.
            raise UserError(
                f"{_flag(column)} is empty. To clear it, use: gbe register change --clear {column}"
            )
        if value is not None:
            fields[column] = _typed_key(value) if column == "key" else value
    if both := fields.keys() & clear:
        raise UserError(f"{both.pop()} is both set and cleared")
    async with opened_database() as database:
        async with database.connection() as connection:
            outcome = await save_aid(connection, fields | dict.fromkeys(clear), expect)
        if outcome.changes_service_status():
            await settle(database)
    if outcome.problems:
        raise UserError("; ".join(f"{column}: {cause}" for column, cause in outcome.problems.items()))
    _say("Warning", (f"{column}: {text}" for column, text in outcome.warnings.items()))
    done = {"add": "added", "change": "changed"}.get(outcome.action, "is unchanged")
    click.echo(f"Aid {outcome.number} {done}")


@command.command("add")
@click.argument("number")
@_column_options
@asynchronous
async def add(number: str, **columns: str | None) -> None:
    """Add one aid. It needs at least --latitude and --longitude."""
    await _save(number, columns, [], "new")


@command.command("change")
@click.argument("number")
@_column_options
@click.option("--clear", multiple=True, metavar="COLUMN", help="Empty a column, or restore its default.")
@asynchronous
async def change(number: str, clear: tuple[str, ...], **columns: str | None) -> None:
    """Change some columns of one aid, from now on."""
    if not clear and all(value is None for value in columns.values()):
        raise click.UsageError("name at least one column to change")
    await _save(number, columns, clearable(clear), "existing")


@command.command("retire")
@click.argument("number")
@asynchronous
async def retire(number: str) -> None:
    """Withdraw an aid for good. Its figures stay."""
    async with opened_database() as database:
        async with database.connection() as connection:
            await connection.execute("select gbe.retire_aid($1)", number)
        click.echo(f"Aid {number} is retired")
        await settle(database)


@command.command("replace-controller")
@click.argument("number")
@click.argument("serial")
@click.option("--key", help="The new controller's secret. - asks for it.  [default: generate and print one]")
@asynchronous
async def replace_controller(number: str, serial: str, key: str | None) -> None:
    """Give an aid another controller. The old one is refused from now on."""
    query = "select gbe.replace_controller($1, $2, $3)"
    async with connected() as connection:
        stored_key = await connection.fetchval(query, number, serial, _typed_key(key))
    if key is None:
        click.echo(stored_key)


@command.command("generate-key")
@click.argument("number")
@asynchronous
async def generate_key(number: str) -> None:
    """Give an aid's controller a new key, and print it. The old key stops working."""
    async with connected() as connection:
        click.echo(await connection.fetchval("select gbe.generate_key($1)", number))
