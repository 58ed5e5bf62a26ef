"""gbe command"""

from datetime import timedelta

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.cli.spans import duration
from gbe.commands import orders
from gbe.errors import UserError

_ID = click.IntRange(1, 2**63 - 1)


@click.group("command")
def command() -> None:
    """Send commands to controllers, and see what came of them."""


@command.command()
@click.argument("words", metavar="[NUMBER] VERB [ARGUMENT]...", nargs=-1, required=True)
@click.option("--group", help="Send it to this group's aids, in place of NUMBER.")
@click.option(
    "--expires", type=duration, default="7d", show_default=True, help="Stop offering it after this long."
)
@table_options
@asynchronous
async def send(words: tuple[str, ...], group: str | None, expires: timedelta, output: Output) -> None:
    """Queue a command. It goes out when the controller next reports.

    \b
    read-setup
    set-interval SECONDS
    set-guard-ring METRES
    set-heel-thresholds LOWER UPPER    in degrees; version 2 only
    read-log FROM [TO]                 ISO 8601 times
    reset
    """
    if group is None and len(words) < 2:
        raise click.UsageError("give an aid's NUMBER and a VERB, or --group and a VERB")
    async with connected() as connection:
        if group is not None:
            table = await orders.send_to_group(connection, group, words[0], words[1:], expires)
            output.show(table)
            if not any(command_id for _, command_id, *_ in table.rows):
                raise UserError(f"no aid in {group!r} can take this command")
            return
        connection.add_log_listener(
            lambda _, notice: click.echo(f"Warning: {notice.as_dict()['message']}", err=True)
        )
        command_id = await orders.send(connection, words[0], words[1], words[2:], expires)
        output.show(await orders.as_queued(connection, command_id))


@command.command("list")
@click.argument("number", required=False)
@click.option("--group", help="Only this group's aids.")
@click.option("--waiting", is_flag=True, help="Only those that are still waiting.")
@click.option("--last", type=_ID, metavar="COUNT", help="Only the newest so many.")
@table_options
@asynchronous
async def list_commands(
    number: str | None, group: str | None, waiting: bool, last: int | None, output: Output
) -> None:
    """List the commands of one aid or of all, oldest first."""
    async with connected() as connection:
        output.show(await orders.in_brief(connection, number, group, only_waiting=waiting, last=last))


@command.command()
@click.argument("command_ids", metavar="ID...", nargs=-1, required=True, type=_ID)
@asynchronous
async def cancel(command_ids: tuple[int, ...]) -> None:
    """Stop offering these commands."""
    async with connected() as connection:
        for command_id in await orders.cancel(connection, command_ids):
            click.echo(
                f"Command {command_id} has already gone out. GBE will ask the controller whether it acted.",
                err=True,
            )
