"""gbe fault import"""

from pathlib import Path

import click

from gbe.cli.file_options import TableFile, file_options
from gbe.cli.messages import say
from gbe.cli.output import Output, table_options
from gbe.cli.plans import show_plan
from gbe.cli.running import asynchronous, connected
from gbe.faults.importing import apply_fault_import, plan_fault_import
from gbe.faults.table import FAULT_LOG, as_fault_log


@click.command("import")
@file_options(FAULT_LOG)
@table_options
@asynchronous
async def import_(source: TableFile, dry_run: bool, skip_bad: bool, output: Output) -> None:
    """Add, end and change faults from a spreadsheet, or a JSON or GIS file.

    It needs the columns number, kind and began. Importing a file again doubles nothing.
    """
    reading = as_fault_log(source.read(), source.options)
    async with connected() as connection:
        if dry_run:
            plan, notes = await plan_fault_import(connection, reading)
        else:
            name = click.format_filename(Path(source.file.name).name)
            plan, notes = await apply_fault_import(connection, reading, name, skip_bad=skip_bad)
        show_plan(plan, output, dry_run=dry_run, skip_bad=skip_bad)
        say("Note", notes)
