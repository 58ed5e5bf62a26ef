"""gbe register import"""

import click

from gbe.cli.file_options import TableFile, file_options
from gbe.cli.messages import say
from gbe.cli.output import Output, table_options
from gbe.cli.plans import show_plan
from gbe.cli.running import asynchronous, connected
from gbe.register.cells import REGISTER
from gbe.register.importing import apply_import, days_out_of_reach, plan_import


@click.command("import")
@file_options(REGISTER)
@click.option("--from-start", is_flag=True, help="Correct the file's columns for all of each aid's past too.")
@table_options
@asynchronous
async def import_(source: TableFile, dry_run: bool, skip_bad: bool, from_start: bool, output: Output) -> None:
    """Add and update aids from a spreadsheet, or a JSON or GIS file.

    An empty cell, a missing column and a missing row all leave what is stored as it is.
    """
    reading = source.read()
    async with connected() as connection:
        if dry_run:
            plan = await plan_import(connection, reading, from_start=from_start)
        else:
            plan = await apply_import(connection, reading, skip_bad=skip_bad, from_start=from_start)
        if from_start and plan.changes_the_past():
            say("Warning", await days_out_of_reach(connection))
        show_plan(plan, output, dry_run=dry_run, skip_bad=skip_bad)
