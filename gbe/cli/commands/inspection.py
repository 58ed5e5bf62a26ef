"""gbe inspection"""

import click

from gbe.cli.file_options import TableFile, file_options
from gbe.cli.output import Output, table_options
from gbe.cli.plans import show_plan
from gbe.cli.running import asynchronous, connected
from gbe.figures.dates import parse_day
from gbe.figures.selection import Selection, check_names
from gbe.store.listing import Search, check_number
from gbe.work import inspections
from gbe.work.inspection_files import INSPECTIONS, apply_inspection_import, plan_inspection_import

_ID = click.argument("inspection_id", metavar="ID", type=click.IntRange(1, inspections.LARGEST_ID))
_REASON = click.option("--reason", "--comment", required=True, help="Why, for the trail.")
_INSPECTOR = click.option("--inspector", "--by", metavar="NAME", help="Who made the visit.")
_NOTE = click.option("--note", help="What was found and done.")


@click.group("inspection")
def command() -> None:
    """Record visits to aids, set how often they are owed, and see which are due."""


@command.command("add")
@click.argument("numbers", nargs=-1, required=True)
@click.option("--date", metavar="DATE", help="The day of the visit.  [default: today]")
@_INSPECTOR
@_NOTE
@asynchronous
async def add(numbers: tuple[str, ...], date: str | None, inspector: str | None, note: str | None) -> None:
    """Record a visit to each of these aids. It is stored for all of them or for none."""
    day = None if date is None else parse_day(date)
    async with connected() as connection, connection.transaction():
        ids = [
            await inspections.add_inspection(connection, number, day, inspector, note) for number in numbers
        ]
    for number, inspection_id in zip(numbers, ids, strict=True):
        click.echo(f"Inspection {inspection_id} is recorded for aid {number}")


@command.command("list")
@click.argument("number", required=False)
@click.option("--all", "everything", is_flag=True, help="Withdrawn ones too.")
@table_options
@asynchronous
async def list_(number: str | None, everything: bool, output: Output) -> None:
    """List the visits, newest first. The list imports as no change."""
    async with connected() as connection:
        await check_number(connection, number)
        output.show(await inspections.list_inspections(connection, number, with_withdrawn=everything))


@command.command("change")
@_ID
@click.option("--date", metavar="DATE")
@_INSPECTOR
@_NOTE
@_REASON
@asynchronous
async def change(inspection_id: int, reason: str, **given: str | None) -> None:
    """Change a visit. What is left out stays, and an empty value clears it."""
    if not (columns := {name: value for name, value in given.items() if value is not None}):
        raise click.UsageError("name at least one thing to change")
    async with connected() as connection:
        await inspections.change_inspection(connection, inspection_id, columns, reason)
    click.echo(f"Inspection {inspection_id} is changed")


@command.command("withdraw")
@_ID
@_REASON
@click.option("--restore", is_flag=True, help="Take the withdrawal back.")
@asynchronous
async def withdraw(inspection_id: int, reason: str, restore: bool) -> None:
    """Take back a visit that was entered by mistake. The trail keeps it."""
    async with connected() as connection:
        await inspections.change_inspection(connection, inspection_id, {"withdrawn": not restore}, reason)
    click.echo(f"Inspection {inspection_id} is {'restored' if restore else 'withdrawn'}")


@command.command("import")
@file_options(INSPECTIONS)
@table_options
@asynchronous
async def import_(source: TableFile, dry_run: bool, skip_bad: bool, output: Output) -> None:
    """Add and update visits from a spreadsheet or a JSON file.

    Its columns are number, date, inspector and note. Importing a file again changes nothing.
    `gbe imports` can undo an import.
    """
    contents = source.read()
    async with connected() as connection:
        if dry_run:
            plan = await plan_inspection_import(connection, contents)
        else:
            plan = await apply_inspection_import(connection, contents, skip_bad=skip_bad)
    show_plan(plan, output, dry_run=dry_run, skip_bad=skip_bad)


@command.command("interval")
@click.argument("numbers", nargs=-1)
@click.option("--category", type=click.IntRange(1, 3), help="For this IALA category, in place of NUMBERS.")
@click.option("--every", metavar="INTERVAL", help='Such as "12 months", 90d, 6w or 2y; or never.')
@click.option("--withdraw", is_flag=True, help="Remove the interval. An aid then has its category's.")
@table_options
@asynchronous
async def interval(
    numbers: tuple[str, ...], category: int | None, every: str | None, withdraw: bool, output: Output
) -> None:
    """Show the intervals between visits, or set that of some aids or of a category."""
    if bool(numbers) + bool(category) != bool(every) + withdraw or (numbers and category):
        raise click.UsageError("give either NUMBERS or --category, with either --every or --withdraw")
    async with connected() as connection:
        async with connection.transaction():
            for number in numbers:
                await inspections.set_interval(connection, every, number=number)
            if category:
                await inspections.set_interval(connection, every, category=category)
        output.show(await inspections.list_intervals(connection))


@command.command("due")
@click.option("--group", help="Only this region or fairway.")
@click.option("--category", type=click.IntRange(1, 3), help="Only this IALA category.")
@click.option("--all", "everything", is_flag=True, help="Also the aids that are not due yet.")
@table_options
@asynchronous
async def due(group: str | None, category: int | None, everything: bool, output: Output) -> None:
    """List the aids whose inspection is overdue or soon due."""
    async with connected() as connection:
        await check_names(connection, Selection(group=group))
        if not (await inspections.list_intervals(connection)).rows:
            click.echo("No interval is set, so nothing is due. See `gbe inspection interval`.", err=True)
        search = Search("", group or "", category)
        output.show(await inspections.due_inspections(connection, search, everything=everything))
