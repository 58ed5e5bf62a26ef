"""gbe alarm"""

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.errors import UserError
from gbe.store.connection import fetch_table

_ID = click.IntRange(1, 2**63 - 1)
_LIST = """
    select id, number, name, kind, began, ended, withdrawn, acknowledged_by, comments from gbe.alarms
    where ($1 or needs_attention) and ($2::text is null or number = $2) and ($3::text is null or "group" = $3)
    order by active desc, began desc, id desc
"""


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
        if number is not None:
            await connection.execute("select gbe_store.aton_id($1)", number)
        output.show(await fetch_table(connection, _LIST, everything, number, group))


@command.command()
@click.argument("alarm_ids", metavar="ID...", nargs=-1, required=True, type=_ID)
@click.option("--comment", metavar="TEXT")
@asynchronous
async def acknowledge(alarm_ids: tuple[int, ...], comment: str | None) -> None:
    """Record that these alarms have been seen."""
    async with connected() as connection:
        query = "select gbe.acknowledge_alarm(id, $2) from unnest($1::bigint[]) as id"
        await connection.execute(query, alarm_ids, comment)


@command.command("comment")
@click.argument("alarm_id", metavar="ID", type=_ID)
@click.argument("text")
@asynchronous
async def add_comment(alarm_id: int, text: str) -> None:
    """Add a comment to an alarm."""
    async with connected() as connection:
        await connection.execute("select gbe.comment_on_alarm($1, $2)", alarm_id, text)


@command.command()
@click.argument("alarm_id", metavar="ID", type=_ID)
@table_options
@asynchronous
async def comments(alarm_id: int, output: Output) -> None:
    """Show an alarm's comments."""
    async with connected() as connection:
        if not await connection.fetchval("select exists (select from gbe.alarms where id = $1)", alarm_id):
            raise UserError(f"there is no alarm {alarm_id}")
        query = "select at, author, comment from gbe.alarm_comments where alarm_id = $1 order by id"
        output.show(await fetch_table(connection, query, alarm_id))


@command.command()
@click.argument("alarm_id", metavar="ID", type=_ID)
@click.option("--comment", metavar="TEXT", required=True)
@asynchronous
async def close(alarm_id: int, comment: str) -> None:
    """Close a discontinuation alarm, once the aid has been re-established."""
    async with connected() as connection:
        await connection.execute("select gbe.close_alarm($1, $2)", alarm_id, comment)
