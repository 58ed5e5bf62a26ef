"""gbe register"""

import csv
from typing import TextIO

import click

from gbe.cli.running import asynchronous, connected
from gbe.register.importing import import_rows


@click.group("register")
def command() -> None:
    """Keep the register of aids."""


@command.command("import")
@click.argument("file", type=click.File(encoding="utf-8-sig"))
@asynchronous
async def import_(file: TextIO) -> None:
    """Add and update aids from a file."""
    async with connected() as connection:
        await import_rows(connection, csv.DictReader(file))
