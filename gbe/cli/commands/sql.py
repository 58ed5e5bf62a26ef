"""gbe sql"""

import sys

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.store.connection import fetch_table


@click.command("sql")
@click.argument("query")
@table_options
@asynchronous
async def command(query: str, output: Output) -> None:
    """Run one SQL statement and print its rows. A QUERY of - is read from standard input."""
    async with connected() as connection:
        output.show(await fetch_table(connection, sys.stdin.read() if query == "-" else query))
