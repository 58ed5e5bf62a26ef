"""What a dry run shows of the figures that a change would move."""

from collections.abc import Awaitable, Callable

import click

from gbe.cli.messages import say
from gbe.cli.output import Output
from gbe.register.history import moved_in_words
from gbe.runtime.tables import Table
from gbe.store.connection import Connection
from gbe.tables.plan import Plan, first_of

dry_run_option = click.option(
    "--dry-run", is_flag=True, help="Show the yearly figures that it would move, and store nothing."
)


async def figures_moved_by(connection: Connection, change: Callable[[], Awaitable[object]]) -> Table:
    from gbe.tracking.previewing import moved_figures  # seldom needed, and slow to load

    return await moved_figures(connection, change)


async def note_moved_figures(
    connection: Connection, plan: Plan, store: Callable[[], Awaitable[object]]
) -> None:
    """For the dry run of an import, whose standard output is its list of changes."""
    if plan.is_worth_trying():
        say("It would move", first_of(moved_in_words(await figures_moved_by(connection, store)), 100))


async def make_or_preview(
    connection: Connection, change: Callable[[], Awaitable[str]], dry_run: bool
) -> None:
    """`change` makes the change, and returns the words that say it is done."""
    if not dry_run:
        click.echo(await change())
        return
    moved = await figures_moved_by(connection, change)
    if moved.rows:
        Output().show(moved)
    outcome = "It would move the figures above" if moved.rows else "It would move no yearly figure"
    click.echo(f"Dry run, nothing stored. {outcome}.")
