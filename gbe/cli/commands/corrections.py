"""gbe corrections"""

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.figures import corrections
from gbe.figures.dates import parse_day, parse_span
from gbe.store.connection import fetch_table
from gbe.store.listing import check_number


@click.command("corrections")
@click.argument("number", required=False)
@click.argument("day", metavar="[DATE]", required=False)
@click.option("--needs-review", is_flag=True, help="Only the days that are marked for review.")
@click.option(
    "--confirm",
    "--keep",
    metavar="COMMENT",
    help="Keep the corrections of NUMBER's DATE and clear its mark for review, for this reason.",
)
@click.option(
    "--drop", metavar="COMMENT", help="Withdraw every correction of NUMBER's DATE, for this reason."
)
@table_options
@asynchronous
async def command(
    number: str | None,
    day: str | None,
    needs_review: bool,
    confirm: str | None,
    drop: str | None,
    output: Output,
) -> None:
    """List the trail of corrections, or that of one aid, or of its day, month or year.

    The NUMBER GBE stands for GBE's own uptime.
    """
    if confirm is not None and drop is not None:
        raise click.UsageError("give --confirm or --drop, not both")
    if (comment := drop if confirm is None else confirm) is not None:
        if number is None or day is None:
            raise click.UsageError(f"--{'confirm' if drop is None else 'drop'} needs a NUMBER and a DATE")
        date = parse_day(day)
        async with connected() as connection:
            await (corrections.confirm if drop is None else corrections.drop)(
                connection, number, date, comment
            )
        click.echo(f"{number} {date}: corrections {'confirmed' if drop is None else 'dropped'}.")
        return

    first, last = parse_span(day) if day else (None, None)
    view, order = ("days_to_review", "date, number, field") if needs_review else ("corrections", "id")
    query = f"""select * from gbe.{view}
                where ($1::text is null or number = $1 or number is null and upper($1) = 'GBE')
                  and ($2::date is null or date between $2 and $3)
                order by {order}"""
    async with connected() as connection:
        if number is not None and number.upper() != "GBE":
            await check_number(connection, number)
        output.show(await fetch_table(connection, query, number, first, last))
