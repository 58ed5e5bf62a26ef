"""gbe register correct, withdraw and trail"""

import click

from gbe.cli.commands.register.entries import clear_option, column_options, typed_fields
from gbe.cli.dry_runs import dry_run_option, make_or_preview
from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.register.cells import DATED_COLUMNS
from gbe.register.history import correct_entry, entry_id, register_trail, withdraw_entry
from gbe.store.listing import check_number


@click.command("correct")
@click.argument("number")
@click.argument("entry")
@column_options(DATED_COLUMNS)
@clear_option
@click.option("--at", metavar="TIME", help="Move the entry to this time.")
@click.option("--comment", required=True, help="Why, for the trail.")
@dry_run_option
@asynchronous
async def correct(
    number: str,
    entry: str,
    clear: tuple[str, ...],
    at: str | None,
    comment: str,
    dry_run: bool,
    **columns: str | None,
) -> None:
    """Correct the values or the time of one entry of an aid's history.

    ENTRY is in the column `entry` of gbe register history. The word `first` names the entry that holds from the start.
    """
    fields = typed_fields(columns, clear)
    if not fields and at is None:
        raise click.UsageError("name at least one column to correct, or give --at")
    async with connected() as connection:

        async def change() -> str:
            await correct_entry(connection, number, entry_id(entry), fields, comment, at=at)
            return f"Entry {entry} of aid {number} is corrected"

        await make_or_preview(connection, change, dry_run)


@click.command("withdraw")
@click.argument("number")
@click.argument("entry")
@click.option("--comment", required=True, help="Why, for the trail.")
@dry_run_option
@asynchronous
async def withdraw(number: str, entry: str, comment: str, dry_run: bool) -> None:
    """Remove one entry from an aid's history, as if it had never been made.

    ENTRY is in the column `entry` of gbe register history. The trail keeps what it said.
    """
    async with connected() as connection:

        async def change() -> str:
            await withdraw_entry(connection, number, entry_id(entry), comment)
            return f"Entry {entry} of aid {number} is withdrawn"

        await make_or_preview(connection, change, dry_run)


@click.command("trail")
@click.argument("number", required=False)
@table_options
@asynchronous
async def trail(number: str | None, output: Output) -> None:
    """Show who added, changed and corrected an aid, or every aid, and when."""
    async with connected() as connection:
        await check_number(connection, number)
        output.show(await register_trail(connection, number))
