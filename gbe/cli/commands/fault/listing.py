"""gbe fault list and trail"""

from datetime import datetime

import click

from gbe.cli.aid_options import district_and_owner_options
from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.faults import listing
from gbe.faults.entering import LARGEST_ID
from gbe.faults.kinds import KINDS
from gbe.runtime.tables import Table, named
from gbe.store.listing import Search, check_district_and_owner, check_number

_DATE = click.DateTime(["%Y-%m-%d"])
_BRIEF = ("id", "number", "name", "kind", "state", "began", "ended", "source", "comment")


@click.command("list")
@click.argument("number", default="")
@click.option("--from", "first", type=_DATE, metavar="DATE", help="Only those that lasted to this day.")
@click.option("--to", "last", type=_DATE, metavar="DATE", help="Only those that had begun by this day.")
@click.option("--group", default="", help="Only this region or fairway.")
@district_and_owner_options
@click.option("--kind", type=click.Choice(KINDS, case_sensitive=False))
@click.option("--open", "only_open", is_flag=True, help="Only those that still last.")
@table_options
@asynchronous
async def list_faults(
    number: str,
    first: datetime | None,
    last: datetime | None,
    group: str,
    district: str,
    owner: str,
    kind: str | None,
    only_open: bool,
    output: Output,
) -> None:
    """List the faults of one aid or of all, open ones first."""
    if first and last and first > last:
        raise click.UsageError("--from is after --to")
    search = listing.FaultSearch(
        Search(group=group, district=district, owner=owner),
        number,
        kind or "",
        "open" * only_open,
        first and first.date(),
        last and last.date(),
    )
    async with connected() as connection:
        await check_number(connection, number or None)
        await check_district_and_owner(connection, district, owner)
        table = await listing.matching_faults(connection, search)
    if output.format == "table":
        table = Table(_BRIEF, [[row[column] for column in _BRIEF] for row in named(table)], table.zone)
    output.show(table)


@click.command()
@click.argument("fault_id", metavar="[ID]", type=click.IntRange(1, LARGEST_ID), required=False)
@click.option("--number", default="", metavar="NUMBER", help="Only this aid's faults.")
@table_options
@asynchronous
async def trail(fault_id: int | None, number: str, output: Output) -> None:
    """Show who entered and changed what, newest first."""
    async with connected() as connection:
        await check_number(connection, number or None)
        if fault_id is not None:
            await listing.get_fault(connection, fault_id)
        output.show(await listing.trail(connection, fault_id, number))
