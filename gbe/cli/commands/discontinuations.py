"""gbe discontinuations"""

from datetime import datetime

import click

from gbe.cli.aid_options import district_and_owner_options
from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.figures.out_of_service import KINDS, PeriodsAsked, periods
from gbe.store.listing import check_district_and_owner, check_number

_DATE = click.DateTime(["%Y-%m-%d"])


@click.command("discontinuations")
@click.argument("number", required=False)
@click.option("--from", "first", type=_DATE, metavar="DATE", help="The first day to report on.")
@click.option("--to", "last", type=_DATE, metavar="DATE", help="The last day to report on.")
@click.option("--group", help="Only this region or fairway.")
@district_and_owner_options
@click.option("--kind", type=click.Choice(KINDS), help="[default: both]")
@click.option("--open", "only_open", is_flag=True, help="Only aids that are still out of service.")
@table_options
@asynchronous
async def command(
    number: str | None,
    first: datetime | None,
    last: datetime | None,
    group: str | None,
    district: str,
    owner: str,
    kind: str | None,
    only_open: bool,
    output: Output,
) -> None:
    """Report the periods for which aids were out of service.

    With --from or --to, hours counts only the part of each period that lies within those days.
    """
    if first and last and first > last:
        raise click.UsageError("--from is after --to")
    asked = PeriodsAsked(
        first and first.date(), last and last.date(), number, group, kind, only_open, district, owner
    )
    async with connected() as connection:
        await check_number(connection, number)
        await check_district_and_owner(connection, district, owner)
        output.show(await periods(connection, asked))
