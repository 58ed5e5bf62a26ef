"""gbe register import"""

from typing import BinaryIO

import click

from gbe.cli.messages import say
from gbe.cli.output import Output, table_options
from gbe.cli.progress import progress
from gbe.cli.running import asynchronous, opened_database
from gbe.register.grid import column_named
from gbe.register.importing import apply_import, days_out_of_reach, plan_import
from gbe.register.plan import BadRows, Plan, first_of
from gbe.register.reading import ReadOptions, read_register
from gbe.tracking.settle import settle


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


@click.command("import")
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
@click.option("--from-start", is_flag=True, help="Correct the file's columns for all of each aid's past too.")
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
    from_start: bool,
    output: Output,
) -> None:
    """Add and update aids from a CSV, XLSX or GeoJSON file.

    An empty cell, a missing column and a missing row all leave what is stored as it is.
    """
    reading = read_register(file.read(), file.name, ReadOptions(mapped, filled, clear, encoding, sheet))
    say("Note", reading.notes)
    async with opened_database() as database:
        async with database.connection() as connection:
            if dry_run:
                plan = await plan_import(connection, reading, from_start=from_start)
            else:
                plan = await apply_import(connection, reading, skip_bad=skip_bad, from_start=from_start)
            if from_start and plan.changes_the_past():
                say("Warning", await days_out_of_reach(connection))
        say("Warning", first_of(plan.warnings()))
        if dry_run or output != Output():
            output.show(plan.changes())
        if plan.counts()["bad"] and not skip_bad:
            raise BadRows(plan)
        say("Skipped", plan.problems())
        click.echo(_summary(plan, dry_run), err=dry_run or output != Output())
        if not dry_run and plan.changes_the_past():
            with progress("Accounting") as advance:
                await settle(database, advance)
        elif not dry_run and plan.changes_service_status():
            await settle(database)
