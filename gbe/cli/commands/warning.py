"""gbe warning"""

import click

from gbe.broadcast.warning_draft import HOW_TO_USE, draft_warning
from gbe.cli.messages import say
from gbe.cli.running import asynchronous, connected


@click.group("warning")
def command() -> None:
    """Draft navigational warnings, for a person to send."""


@command.command()
@click.argument("number")
@click.option("--cancellation", is_flag=True, help="Draft the cancellation even if the trouble is not over.")
@asynchronous
async def draft(number: str, cancellation: bool) -> None:
    """Print a warning for what is wrong with an aid now or, once that is over, its cancellation."""
    async with connected() as connection:
        drafted = await draft_warning(connection, number)
    say("Note", drafted.notes)
    if text := drafted.cancellation if cancellation or drafted.cancel_now else drafted.warning:
        say("Note", [HOW_TO_USE])
        click.echo(text)
