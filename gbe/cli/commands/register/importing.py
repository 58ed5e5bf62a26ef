"""gbe register import"""

import click

from gbe.cli.file_options import TableFile, file_options
from gbe.cli.messages import say
from gbe.cli.output import Output, table_options
from gbe.cli.progress import progress
from gbe.cli.running import asynchronous, opened_database
from gbe.register.cells import REGISTER
from gbe.register.importing import apply_import, days_out_of_reach, plan_import
from gbe.register.plan import BadRows, Plan, first_of
from gbe.tracking.settle import settle


def _summary(plan: Plan, dry_run: bool) -> str:
    counts = plan.counts()
    text = f"{counts['add']} added, {counts['change']} changed, {counts['keep']} unchanged"
    text += f", {counts['bad']} skipped" if counts["bad"] else ""
    return f"Dry run, nothing stored. It would be: {text}" if dry_run else text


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
        say("Note", plan.whereabouts)
        if plan.counts()["bad"] and not skip_bad:
            raise BadRows(plan)
        say("Skipped", plan.problems())
        say("Note", plan.hints() if plan.counts()["bad"] else [])
        click.echo(_summary(plan, dry_run), err=dry_run or output != Output())
        if not dry_run and plan.changes_the_past():
            with progress("Accounting") as advance:
                await settle(database, advance)
        elif not dry_run and plan.changes_service_status():
            await settle(database)
