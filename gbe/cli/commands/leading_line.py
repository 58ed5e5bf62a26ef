"""gbe leading-line"""

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.register.leading_lines import add_line, change_line, remove_line
from gbe.store.connection import fetch_table


@click.group("leading-line")
def command() -> None:
    """Keep leading lines: two or more lights whose figures are reported as one aid's."""


@command.command("list")
@table_options
@asynchronous
async def list_lines(output: Output) -> None:
    """List the leading lines."""
    async with connected() as connection:
        output.show(await fetch_table(connection, "select * from gbe.leading_lines order by number"))


@command.command()
@click.argument("number")
@click.argument("members", nargs=-1, required=True, metavar="MEMBER...")
@click.option("--name", help="[default: its number]")
@click.option("--category", type=click.IntRange(1, 3), help="IALA category.")
@click.option("--group", help="Region or fairway.")
@asynchronous
async def add(
    number: str, members: tuple[str, ...], name: str | None, category: int | None, group: str | None
) -> None:
    """Add a line of fixed aids, under a NUMBER that no aid has."""
    async with connected() as connection:
        await add_line(connection, number, members, name, category, group)
    click.echo(f"Added leading line {number}.")


@command.command()
@click.argument("number")
@click.argument("members", nargs=-1, metavar="[MEMBER]...")
@click.option("--name")
@click.option("--category", type=click.IntRange(0, 3), help="IALA category, or 0 for none.")
@click.option("--group", help="Region or fairway, or '' for none.")
@asynchronous
async def change(
    number: str, members: tuple[str, ...], name: str | None, category: int | None, group: str | None
) -> None:
    """Change what is given, and keep the rest. New MEMBERs replace the old, for past days too."""
    if not members and (name, category, group) == (None, None, None):
        raise click.UsageError("give new members, --name, --category or --group")
    async with connected() as connection:
        await change_line(connection, number, members or None, name, category, group)
    click.echo(f"Changed leading line {number}.")


@command.command()
@click.argument("number")
@asynchronous
async def remove(number: str) -> None:
    """Remove a line. Its members keep their figures."""
    async with connected() as connection:
        await remove_line(connection, number)
    click.echo(f"Removed leading line {number}.")
