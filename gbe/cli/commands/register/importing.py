"""gbe register import"""

import click

from gbe.cli.dry_runs import note_moved_figures
from gbe.cli.file_options import TableFile, file_options
from gbe.cli.messages import say
from gbe.cli.output import Output, table_options
from gbe.cli.plans import show_plan
from gbe.cli.running import asynchronous, connected
from gbe.register.cells import REGISTER
from gbe.register.editions import Whole
from gbe.register.importing import RegisterPlan, apply_import, plan_import


@click.command("import")
@file_options(REGISTER)
@click.option("--at", metavar="TIME", help="From when the file holds, past or planned.  [default: now]")
@click.option("--from-start", is_flag=True, help="Correct the file's columns for all of each aid's past too.")
@click.option(
    "--whole", is_flag=True, help="The file is the whole register. The aids that it lacks are named."
)
@click.option("--district", help="The file is the whole of this district.")
@click.option("--group", help="The file is the whole of this region or fairway.")
@click.option(
    "--retire-missing",
    is_flag=True,
    help="Retire the aids that it lacks, and bring back those that it lists.",
)
@click.option("--comment", default="", help="Why, for the trail.")
@table_options
@asynchronous
async def import_(
    source: TableFile,
    dry_run: bool,
    skip_bad: bool,
    at: str | None,
    from_start: bool,
    whole: bool,
    district: str | None,
    group: str | None,
    retire_missing: bool,
    comment: str,
    output: Output,
) -> None:
    """Add and update aids from a spreadsheet, or a JSON or GIS file.

    An empty cell, a missing column and a missing row all leave what is stored as it is, unless you ask otherwise.
    """
    if "" in (district, group):
        raise click.UsageError("--district and --group need a name")
    edition = Whole(district, group, retire_missing) if whole or district or group else None
    if retire_missing and not edition:
        raise click.UsageError("--retire-missing needs --whole, --district or --group")
    reading = source.read()
    async with connected() as connection:

        async def store(skip_bad: bool) -> RegisterPlan:
            return await apply_import(
                connection,
                reading,
                skip_bad=skip_bad,
                from_start=from_start,
                at=at,
                whole=edition,
                comment=comment,
            )

        if dry_run:
            plan = await plan_import(connection, reading, from_start=from_start, at=at, whole=edition)
            if at or plan.moves_figures():
                await note_moved_figures(connection, plan, lambda: store(skip_bad=True))
        else:
            plan = await store(skip_bad)
        say("Note", plan.notes)
        show_plan(plan, output, dry_run=dry_run, skip_bad=skip_bad)
