"""gbe fault import"""

from functools import partial
from pathlib import Path

import click

from gbe.cli.dry_runs import note_moved_figures
from gbe.cli.file_options import TableFile, file_options
from gbe.cli.messages import say
from gbe.cli.output import Output, table_options
from gbe.cli.plans import show_plan
from gbe.cli.running import asynchronous, connected
from gbe.faults.importing import SimilarRows, apply_fault_import, plan_fault_import
from gbe.faults.open_lists import open_list_at
from gbe.faults.table import FAULT_LOG, as_fault_log
from gbe.store.connection import stored_zone


@click.command("import")
@file_options(FAULT_LOG)
@click.option(
    "--open-at",
    metavar="TIME",
    help="The file lists all that was open at this time. Faults of the same list that it lacks end then.",
)
@click.option(
    "--list",
    "list_name",
    default="",
    metavar="NAME",
    help="With --open-at: which list it is, if you import several.",
)
@click.option("--yes", is_flag=True, help="With --open-at: go on even if most of the list's faults end.")
@click.option(
    "--similar-rows",
    type=click.Choice(["same", "new"]),
    help="Whether a row that resembles a fault which the file no longer has is that fault, or a new one.",
)
@table_options
@asynchronous
async def import_(
    source: TableFile,
    dry_run: bool,
    skip_bad: bool,
    output: Output,
    open_at: str | None = None,
    list_name: str = "",
    yes: bool = False,
    similar_rows: SimilarRows | None = None,
) -> None:
    """Add, end and change faults from a spreadsheet, or a JSON or GIS file.

    It needs the columns number, kind and began. Importing a file again doubles nothing.
    """
    if list_name and open_at is None:
        raise click.UsageError("--list needs --open-at")
    reading = as_fault_log(source.read(), source.options, is_a_list=open_at is not None)
    name = click.format_filename(Path(source.file.name).name)
    async with connected() as connection:
        zone = await stored_zone(connection)
        open_list = None if open_at is None else open_list_at(open_at, zone, list_name, yes)
        store = partial(apply_fault_import, connection, reading, name, similar_rows=similar_rows)
        if dry_run:
            plan, notes = await plan_fault_import(
                connection, reading, open_list=open_list, similar_rows=similar_rows
            )
        else:
            plan, notes = await store(skip_bad=skip_bad, open_list=open_list)
        show_plan(plan, output, dry_run=dry_run, skip_bad=skip_bad)
        say("Note", notes)
        if dry_run:
            say("Warning", filter(None, [plan.to_confirm]))
            agreed = open_list and open_list._replace(confirmed=True)
            await note_moved_figures(connection, plan, lambda: store(skip_bad=True, open_list=agreed))
