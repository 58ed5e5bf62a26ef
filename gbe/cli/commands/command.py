"""gbe command"""

from datetime import timedelta

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.cli.spans import duration
from gbe.errors import UserError
from gbe.store.connection import fetch_table

_SEND_TO_GROUP = "select * from gbe.send_group_command($1, $2, $3, $4)"
_LIST = """
    select * from (
        select id, number, verb, arguments, state, in_doubt, offers, asked_by, asked_at, finished_at, result
        from gbe.commands
        where ($1::text is null or number = $1) and ($2::text is null or "group" = $2)
          and (not $3 or state = 'waiting')
        order by id desc limit $4) as newest
    order by id
"""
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
            table = await fetch_table(connection, _SEND_TO_GROUP, group, words[0], words[1:], expires)
            output.show(table)
            if not any(command_id for _, command_id, *_ in table.rows):
                raise UserError(f"no aid in {group!r} can take this command")
            return
        connection.add_log_listener(
            lambda _, notice: click.echo(f"Warning: {notice.as_dict()['message']}", err=True)
        )
        query = "select gbe.send_command($1, $2, $3, $4)"
        command_id = await connection.fetchval(query, words[0], words[1], words[2:], expires)
        query = "select id, number, verb, arguments, expires_at from gbe.commands where id = $1"
        output.show(await fetch_table(connection, query, command_id))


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
        if number is not None:
            await connection.execute("select gbe_store.aton_id($1)", number)
        output.show(await fetch_table(connection, _LIST, number, group, waiting, last))


@command.command()
@click.argument("command_ids", metavar="ID...", nargs=-1, required=True, type=_ID)
@asynchronous
async def cancel(command_ids: tuple[int, ...]) -> None:
    """Stop offering these commands."""
    async with connected() as connection:
        query = "select id, gbe.cancel_command(id) from unnest($1::bigint[]) as id"
        for command_id, in_time in await connection.fetch(query, sorted(set(command_ids))):
            if not in_time:
                click.echo(
                    f"Command {command_id} has already gone out. GBE will ask the controller whether it acted.",
                    err=True,
                )
