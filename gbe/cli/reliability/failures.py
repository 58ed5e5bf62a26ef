"""How often aids and links have failed."""

from pathlib import Path

import click

from gbe.cli.output import Output, table_options
from gbe.cli.reliability.options import (
    CALENDAR_NOTE,
    Asked,
    plot_option,
    scope_options,
    show,
    write_plot,
)
from gbe.cli.running import asynchronous
from gbe.reliability import layout, plots, recorded
from gbe.runtime.tables import as_text, named

_PLOTTED = 30


@click.command()
@click.option(
    "--by", type=click.Choice(recorded.KINDS), default="aid", show_default=True, help="What a row stands for."
)
@scope_options(intervals=True)
@plot_option
@table_options
@asynchronous
async def figures(asked: Asked, by: str, plot: Path | None, output: Output) -> None:
    """Failures, MTBF and MTTR, worst first."""
    async with asked.read() as (connection, scope):
        table = await recorded.reliability_table(connection, scope, by)
        proved_false = named(await recorded.false_alarms(connection, scope))
    rows = named(table)
    if plot:
        write_plot(plot, plots.mtbf_plot(rows[:_PLOTTED]))
    counted = any(row["discontinued_time"] == "down" for row in rows)
    show(
        output,
        table,
        layout.AIDS if by == "aid" else layout.TOTALS,
        "Service time runs only while the light is owed. Availability is MTBF / (MTBF + MTTR).",
        f"Intervals are {scope.confidence * 100:g}%, two-sided. Worst case: if all not-known time was down.",
        f"Discontinued time {'counts as down' if counted else 'is left out'}.",
        *layout.false_shares(proved_false),
    )


@click.command()
@scope_options()
@table_options
@asynchronous
async def failures(asked: Asked, output: Output) -> None:
    """The failures behind the figures."""
    async with asked.read() as (connection, scope):
        show(output, await recorded.listed(connection, scope, "failures"))


@click.command("false-alarms")
@scope_options()
@table_options
@asynchronous
async def false_alarms(asked: Asked, output: Output) -> None:
    """The share of alarms and of reported faults that proved false."""
    async with asked.read() as (connection, scope):
        show(
            output,
            await recorded.false_alarms(connection, scope),
            layout.FALSE_ALARMS,
            layout.FALSE_ALARMS_NOTE,
        )


@click.command()
@click.argument("names", nargs=-1, metavar="[LINK]...")
@click.option("--log", is_flag=True, help="Each stretch up and down.")
@click.option("--split", is_flag=True, help="Only the shares of time with all, some and none of them up.")
@scope_options(aids=False, intervals=True)
@table_options
@asynchronous
async def links(asked: Asked, names: tuple[str, ...], log: bool, split: bool, output: Output) -> None:
    """GBE itself, the router, each feed and each base station."""
    if log and split:
        raise click.UsageError("give either --log or --split")
    async with asked.read() as (connection, scope):
        await recorded.check_links(connection, names)
        if log:
            show(output, await recorded.link_log(connection, scope, names), layout.LINK_LOG)
            return
        shares = await recorded.link_split(connection, scope, names)
        if split:
            show(output, shares, layout.SPLIT)
            return
        note = f"{CALENDAR_NOTE} While GBE is down, so is each link. Not-known time counts only in the worst case."
        summary = as_text(layout.laid_out(shares, layout.SPLIT)).decode()
        show(output, await recorded.links(connection, scope, names), layout.LINKS, summary, note)
