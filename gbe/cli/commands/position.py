"""gbe position"""

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.store.listing import check_number
from gbe.tracking.doubts import confirm_position, confirmations, doubted_positions


@click.group("position")
def command() -> None:
    """See the positions that GBE doubts, and confirm one that is true."""


@command.command("list")
@table_options
@asynchronous
async def list_doubted(output: Output) -> None:
    """List the aids whose newest fix is doubted, and why."""
    async with connected() as connection:
        output.show(await doubted_positions(connection))


@command.command()
@click.argument("number")
@click.option("--comment", required=True, help="How you know that it is there.")
@asynchronous
async def confirm(number: str, comment: str) -> None:
    """Say that an aid really is where its doubted fixes put it.

    They are then believed from the jump on, and the figures are worked out again.
    """
    async with connected() as connection:
        await confirm_position(connection, number, comment)
        entry = (await confirmations(connection, number)).rows[-1]
    *_, latitude, longitude, _comment = entry
    click.echo(f"{number} is confirmed at {latitude:.5f}, {longitude:.5f}.")


@command.command()
@click.argument("number", required=False)
@table_options
@asynchronous
async def history(number: str | None, output: Output) -> None:
    """List who has confirmed which position."""
    async with connected() as connection:
        await check_number(connection, number)
        output.show(await confirmations(connection, number))
