"""gbe setting"""

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.store.connection import fetch_table


@click.command("setting")
@click.argument("name", type=click.Choice(["discontinued-time"]), metavar="[NAME]", required=False)
@click.argument("value", required=False)
@table_options
@asynchronous
async def command(name: str | None, value: str | None, output: Output) -> None:
    """Show or change the settings on which figures depend. They are kept in the database.

    discontinued-time is left-out (the default) or down, and applies to past periods too.
    """
    async with connected() as connection:
        if value is not None:
            await connection.execute("select gbe.change_setting($1, $2)", name, value)
        query = "select * from gbe.settings where name = coalesce($1, name) order by name"
        output.show(await fetch_table(connection, query, name))
