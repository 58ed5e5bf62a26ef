"""gbe discontinue"""

import click

from gbe.cli.running import asynchronous, connected
from gbe.register.service import discontinue


@click.command("discontinue")
@click.argument("number")
@click.option("--seasonal", is_flag=True, help="It is lifted for the season, which raises no alarm.")
@click.option("--at", metavar="TIME", help="When it went out of service, in ISO 8601.  [default: now]")
@click.option("--comment", required=True, help="Why.")
@asynchronous
async def command(number: str, seasonal: bool, at: str | None, comment: str) -> None:
    """Take an aid out of service until it is re-established."""
    async with connected() as connection:
        await discontinue(connection, number, comment, at=at, seasonal=seasonal)
        click.echo(f"Aid {number} is {'lifted for the season' if seasonal else 'temporarily discontinued'}")
