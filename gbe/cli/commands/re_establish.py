"""gbe re-establish"""

import click

from gbe.cli.running import asynchronous, connected
from gbe.register.service import re_establish


@click.command("re-establish")
@click.argument("number")
@click.option("--at", metavar="TIME", help="When it came back into service, in ISO 8601.  [default: now]")
@click.option("--comment", required=True, help="What was done.")
@asynchronous
async def command(number: str, at: str | None, comment: str) -> None:
    """Put a discontinued or lifted aid back in service."""
    async with connected() as connection:
        await re_establish(connection, number, comment, at=at)
        click.echo(f"Aid {number} is back in service")
