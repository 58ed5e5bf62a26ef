"""gbe alarm"""

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.errors import UserError
from gbe.notify import alarms

_ID = click.IntRange(1, 2**63 - 1)


@click.group("alarm")
def command() -> None:
    """List, acknowledge and comment on alarms."""


@command.command("list")
@click.argument("number", required=False)
@click.option("--group", help="Only this group's aids.")
@click.option("--all", "everything", is_flag=True, help="Also those that have ended and need no attention.")
@table_options
@asynchronous
async def list_alarms(number: str | None, group: str | None, everything: bool, output: Output) -> None:
    """List the alarms that are active or that nobody has acknowledged, of one aid or of all."""
    async with connected() as connection:
        output.show(await alarms.in_brief(connection, number, group, everything=everything))


@command.command()
@click.argument("alarm_ids", metavar="ID...", nargs=-1, required=True, type=_ID)
@click.option("--comment", metavar="TEXT")
@asynchronous
async def acknowledge(alarm_ids: tuple[int, ...], comment: str | None) -> None:
    """Record that these alarms have been seen."""
    async with connected() as connection:
        await alarms.acknowledge(connection, alarm_ids, comment)


@command.command("comment")
@click.argument("alarm_id", metavar="ID", type=_ID)
@click.argument("text")
@asynchronous
async def add_comment(alarm_id: int, text: str) -> None:
    """Add a comment to an alarm."""
    async with connected() as connection:
        await alarms.add_comment(connection, alarm_id, text)


@command.command()
@click.argument("alarm_id", metavar="ID", type=_ID)
@table_options
@asynchronous
async def comments(alarm_id: int, output: Output) -> None:
    """Show an alarm's comments."""
    async with connected() as connection:
        if await alarms.find(connection, alarm_id) is None:
            raise UserError(f"there is no alarm {alarm_id}")
        output.show(await alarms.comments(connection, alarm_id))


@command.command()
@click.argument("alarm_id", metavar="ID", type=_ID)
@click.option("--comment", metavar="TEXT", required=True)
@asynchronous
async def close(alarm_id: int, comment: str) -> None:
    """Close a discontinuation alarm, once the aid has been re-established."""
    async with connected() as connection:
        await alarms.close(connection, alarm_id, comment)
