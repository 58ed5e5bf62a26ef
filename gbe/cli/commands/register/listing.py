"""gbe register list and history"""

import click

from gbe.cli.aid_options import district_and_owner_options
from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.register.entries import entry_history
from gbe.register.exporting import WRITTEN_COLUMNS
from gbe.store.connection import fetch_table
from gbe.store.listing import check_district_and_owner, check_number, looked_after_by

_CORRECTIONS = """
    select * from gbe.register_corrections where $1::text is null or number = $1
    order by number, corrected_at, column_name, valid_from nulls first
"""


@click.command("list")
@click.argument("numbers", nargs=-1)
@click.option("--group", help="Only this region or fairway.")
@district_and_owner_options
@click.option("--all", "with_retired", is_flag=True, help="Include retired aids.")
@table_options
@asynchronous
async def list_(
    numbers: tuple[str, ...], group: str | None, district: str, owner: str, with_retired: bool, output: Output
) -> None:
    """List the aids, or only those with these NUMBERS."""
    shown = (column for column in WRITTEN_COLUMNS if column != "status_since")
    names = ", ".join("has_key" if column == "key" else f'"{column}"' for column in shown)
    query = f"""select {names} from gbe.register
                where (number = any ($1) or cardinality($1) = 0 and ($3 or not retired))
                  and ($2::text is null or "group" = $2) and {looked_after_by("$4", "$5")}
                order by number"""
    async with connected() as connection:
        await connection.execute("select gbe_store.aton_id(unnest($1::text[]))", numbers)
        await check_district_and_owner(connection, district, owner)
        output.show(await fetch_table(connection, query, numbers, group, with_retired, district, owner))


@click.command("history")
@click.argument("number", required=False)
@click.option("--corrections", is_flag=True, help="Show what --from-start has replaced, and who did it.")
@table_options
@asynchronous
async def history(number: str | None, corrections: bool, output: Output) -> None:
    """Show every state that an aid's entry has had or is planned to have, or every aid's."""
    async with connected() as connection:
        await check_number(connection, number)
        if corrections:
            output.show(await fetch_table(connection, _CORRECTIONS, number))
        else:
            output.show(await entry_history(connection, number))
