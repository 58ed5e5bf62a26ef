"""gbe fault"""

import click

from gbe.cli.commands.fault.entering import add, change, end, withdraw
from gbe.cli.commands.fault.importing import import_
from gbe.cli.commands.fault.listing import list_faults, trail


@click.group("fault", commands=[add, end, change, withdraw, list_faults, trail, import_])
def command() -> None:
    """Keep the log of faults that people report.

    A TIME is ISO 8601, such as "2026-03-29 21:00", and in the configured zone unless it has an offset.
    """
