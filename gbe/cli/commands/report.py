"""gbe report"""

import shutil

import click

from gbe.cli.aid_options import district_and_owner_options
from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.cli.signed_years import signed_years
from gbe.errors import UserError
from gbe.figures.changed_verdicts import announce_changed_verdicts, changed_verdicts, count_recently_changed
from gbe.figures.dates import parse_span
from gbe.figures.functions import FUNCTIONS
from gbe.figures.layout import as_changed_verdicts, as_function_report, as_means, as_report
from gbe.figures.selection import (
    Selection,
    check_names,
    fetch_figures,
    fetch_means,
    fetch_total,
    with_open_ends_closed,
)
from gbe.runtime.tables import named

# For a file or a pipe, where no terminal says how wide it is.
_PAGE = (160, 24)
_NO_ROWS: dict[str | None, str] = {
    "3-month": "There are no figures to show: a 3-month period needs data in each of its months.",
    "3-year": "There are no figures to show: a 3-year period needs data in each of its years.",
}


@click.command("report")
@click.argument("numbers", nargs=-1, metavar="[NUMBER]...")
@click.option(
    "--period",
    type=click.Choice(["day", "month", "3-month", "year", "3-year"]),
    help="A row for each such period.  [default: one row for all the days chosen]",
)
@click.option("--from", "from_", metavar="DATE", help="The first day, month (2026-03) or year.")
@click.option("--to", metavar="DATE", help="The last day, month or year.")
@click.option("--group", help="Only this group.")
@district_and_owner_options
@click.option("--category", type=click.IntRange(1, 3), help="Only this IALA category.")
@click.option(
    "--by",
    type=click.Choice(["aid", "group", "district", "owner", "category", "fleet"]),
    default="aid",
    show_default=True,
    help="What a row stands for.",
)
@click.option(
    "--function",
    type=click.Choice([*FUNCTIONS, "sound-signal"], case_sensitive=False),
    help="The figure of this function alone.",
)
@click.option(
    "--changed-verdicts", "only_changes", is_flag=True, help="List the verdicts that the upgrade changed."
)
@click.option("--means", "only_means", is_flag=True, help="Only the rows' means and their combinations.")
@table_options
@asynchronous
async def command(
    numbers: tuple[str, ...],
    period: str | None,
    from_: str | None,
    to: str | None,
    group: str | None,
    district: str,
    owner: str,
    category: int | None,
    by: str,
    function: str | None,
    only_changes: bool,
    only_means: bool,
    output: Output,
) -> None:
    """Show the availability of all aids and leading lines, or of those with these NUMBERs.

    CSV, JSON and XLSX carry every column of the view gbe.availability, or with --function of
    gbe.function_availability, unrounded.
    """
    width = _PAGE[0] if output.path else shutil.get_terminal_size(_PAGE).columns
    if only_changes:
        if any(
            (numbers, period, from_, to, group, district, owner, category, by != "aid", function, only_means)
        ):
            raise click.UsageError("--changed-verdicts lists them all, and cannot be narrowed")
        return await _show_changed_verdicts(output, width)
    if function and only_means:
        raise click.UsageError("--means cannot go with --function")
    first_day = parse_span(from_)[0] if from_ else None
    last_day = parse_span(to)[1] if to else None
    if first_day and last_day and first_day > last_day:
        raise click.UsageError("--from is after --to")
    narrowing = {
        "NUMBER": numbers,
        "--group": group,
        "--district": district,
        "--owner": owner,
        "--category": category,
    }
    for name, given in narrowing.items():
        if given and by != "aid" and name != f"--{by}":
            raise click.UsageError(f"--by {by} cannot be narrowed by {name}")
    functions = (function.replace("-", "_"),) if function else ()
    selection = Selection(
        period, first_day, last_day, numbers, group, category, by, functions, district or None, owner or None
    )

    # One snapshot, so that the means are those of the rows shown.
    async with connected() as connection, connection.transaction(isolation="repeatable_read", readonly=True):
        await check_names(connection, selection)
        selection = await with_open_ends_closed(connection, selection)
        table = await (fetch_means if only_means else fetch_figures)(connection, selection)
        laid_out = output.format == "table" and not only_means
        overall = laid_out and table.rows and not function
        means = await fetch_means(connection, selection) if overall else None
        total = await fetch_total(connection, selection, table) if overall else None
        notes = await signed_years(connection, selection, in_full=laid_out)
        if overall and (changed := await count_recently_changed(connection)):
            notes = (
                f"Verdicts that the upgrade changed: {changed}. See `gbe report --changed-verdicts`.\n{notes}"
            )

    if not table.rows:
        click.echo(_NO_ROWS.get(period, "There are no figures to show."), err=True)
    if means is not None:
        output.write((as_report(named(table), named(means)[0], width, total) + notes).encode())
    elif laid_out and table.rows:
        output.write((as_function_report(named(table), width) + notes).encode())
    else:
        if output.format != "table":
            output.show(table)
        elif only_means:
            output.write(as_means(named(table)[0]).encode())
        click.echo(notes, err=True, nl=False)


async def _show_changed_verdicts(output: Output, width: int) -> None:
    async with connected() as connection:
        await announce_changed_verdicts(connection)
        table = await changed_verdicts(connection)
    if table is None:
        raise UserError("the upgrade's days have not all been worked out again: let `gbe serve` finish that")
    if output.format != "table":
        output.show(table)
    elif table.rows:
        output.write(as_changed_verdicts(named(table), width).encode())
    else:
        click.echo("No upgrade has changed a verdict.", err=True)
