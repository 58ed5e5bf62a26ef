"""gbe discontinuations"""

from datetime import datetime

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.store.connection import fetch_table
from gbe.store.listing import check_number

_DATE = click.DateTime(["%Y-%m-%d"])

# greatest and least ignore a NULL, which leaves that end of the range open.
_REPORT = """
    select number, name, "group", category, kind, began, ended,
           round(extract(epoch from least(coalesce(ended, now()), until) - greatest(began, since))
                 / 3600, 2) as hours,
           reason, entered_by, closing_comment, ended_by,
           case when alarm_closed is not null then 'closed' when alarm_id is not null then 'open' end as alarm
    from gbe.discontinuations,
         (select gbe.day_start($1::date), gbe.day_start($2::date + 1)) as range (since, until)
    where coalesce(coalesce(ended, now()) > since, true) and coalesce(began < until, true)
      and coalesce(number = $3, true) and ($4::text is null or "group" = $4)
      and coalesce(kind = $5, true) and (ended is null or not $6)
    order by began, number
"""


@click.command("discontinuations")
@click.argument("number", required=False)
@click.option("--from", "first", type=_DATE, metavar="DATE", help="The first day to report on.")
@click.option("--to", "last", type=_DATE, metavar="DATE", help="The last day to report on.")
@click.option("--group", help="Only this region or fairway.")
@click.option("--kind", type=click.Choice(["discontinued", "seasonal"]), help="[default: both]")
@click.option("--open", "only_open", is_flag=True, help="Only aids that are still out of service.")
@table_options
@asynchronous
async def command(
    number: str | None,
    first: datetime | None,
    last: datetime | None,
    group: str | None,
    kind: str | None,
    only_open: bool,
    output: Output,
) -> None:
    """Report the periods for which aids were out of service.

    With --from or --to, hours counts only the part of each period that lies within those days.
    """
    if first and last and first > last:
        raise click.UsageError("--from is after --to")
    days = [moment and moment.date() for moment in (first, last)]
    async with connected() as connection:
        await check_number(connection, number)
        output.show(await fetch_table(connection, _REPORT, *days, number, group, kind, only_open))
