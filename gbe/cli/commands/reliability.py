"""gbe reliability"""

from pathlib import Path

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.errors import UserError
from gbe.reliability import layout, model_tables, plots, recorded
from gbe.reliability.fairway import measure_fairway
from gbe.reliability.options import (
    FILE,
    RATE,
    SHARE,
    TIME,
    TIME_OR_ZERO,
    Asked,
    at_option,
    mission_options,
    part_options,
    plot_option,
    scope_options,
    show,
    write_plot,
)
from gbe.reliability.passage import Repairable
from gbe.reliability.quantities import cut_share
from gbe.reliability.shore_station import EXAMPLE_STATION, TRANSITIONS, load_station
from gbe.reliability.systems import EXAMPLE_SYSTEM, load_system, measure, measures_of, rate_system, weakest
from gbe.runtime.clock import parse_moment
from gbe.runtime.tables import as_text, named
from gbe.store.connection import stored_zone

_PLOTTED = 30
_CALENDAR = "In calendar time."
_each_option = click.option("--each", is_flag=True, help="A row for each outage.")


class _FiguresByDefault(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        first = (
            args[2:3] if args[:1] == ["--config"] else [a for a in args if not a.startswith("--config=")][:1]
        )
        named = first and first[0] in (*self.commands, *ctx.help_option_names)
        return super().parse_args(ctx, args if named else ["figures", *args])


@click.group("reliability", cls=_FiguresByDefault)
def command() -> None:
    """Show why aids and links fail, and what to change. With no COMMAND, it shows the figures."""


@command.command()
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
    )


@command.command()
@scope_options()
@table_options
@asynchronous
async def failures(asked: Asked, output: Output) -> None:
    """The failures behind the figures."""
    async with asked.read() as (connection, scope):
        show(output, await recorded.listed(connection, scope, "failures"))


@command.command()
@scope_options()
@_each_option
@table_options
@asynchronous
async def repairs(asked: Asked, each: bool, output: Output) -> None:
    """The five parts of the time to repair."""
    note = f"{_CALENDAR} A part needs both of its ends: see gbe reliability milestone."
    async with asked.read() as (connection, scope):
        if each:
            show(output, await recorded.listed(connection, scope, "repairs"), layout.REPAIRS, note)
        else:
            show(output, await recorded.repair_parts(connection, scope), layout.PARTS, note)


@command.command()
@click.argument("alarm_id", metavar="ALARM", type=click.IntRange(1, 2**63 - 1))
@click.argument("name", type=click.Choice(["responded", "departed", "arrived", "repaired"]))
@click.option("--at", metavar="TIME", help="When, in ISO 8601.  [default: now]")
@click.option("--withdraw", is_flag=True, help="Take back an entry that was a mistake.")
@asynchronous
async def milestone(alarm_id: int, name: str, at: str | None, withdraw: bool) -> None:
    """Record a step of the repair of an alarm's outage."""
    if withdraw and at is not None:
        raise click.UsageError("--withdraw takes no --at")
    async with connected() as connection:
        moment = None if at is None else parse_moment(at, await stored_zone(connection))
        await recorded.set_milestone(connection, alarm_id, name, moment, withdraw=withdraw)
    click.echo(f"Alarm {alarm_id}: {name} is {'withdrawn' if withdraw else 'recorded'}")


@command.command()
@scope_options(intervals=True)
@part_options
@table_options
@asynchronous
async def budget(asked: Asked, parts_h: dict[str, float], output: Output) -> None:
    """The time to respond that each aid's IALA target allows.

    Each other part of a repair is the aid's own mean, else the option of that name, else the mean of all aids.
    """
    async with asked.read() as (connection, scope):
        table = await recorded.repair_budget(connection, scope, parts_h)
    if not table.rows:
        click.echo("Only an aid with a category has a target.", err=True)
    note = "≥: it has not failed, so this rests on the lower bound of its MTBF."
    show(output, table, layout.BUDGET, f"{_CALENDAR} {note}")


@command.command()
@scope_options()
@_each_option
@table_options
@asynchronous
async def integrity(asked: Asked, each: bool, output: Output) -> None:
    """How soon GBE knew of a failure, and ships were told."""
    note = (
        "The last two run from the outage's first report. Only aids that GBE broadcasts are owed a warning."
    )
    async with asked.read() as (connection, scope):
        if each:
            show(
                output,
                await recorded.listed(connection, scope, "integrity"),
                layout.WARNINGS,
                _CALENDAR,
                note,
            )
        else:
            show(output, await recorded.integrity(connection, scope), layout.INTEGRITY, _CALENDAR, note)


@command.command()
@scope_options(intervals=True)
@mission_options
@at_option
@plot_option
@table_options
@asynchronous
async def passage(
    asked: Asked, mission_h: float | None, times_h: tuple[float, ...], plot: Path | None, output: Output
) -> None:
    """A passage past these aids, from their record.

    Gives its availability, continuity and reliability, if it needs all of them.
    """
    if mission_h is None:
        raise click.UsageError("give --mission, or --miles and --knots")
    async with asked.read(without_retired=True) as (connection, scope):
        if scope.numbers is None:
            raise click.UsageError("name the aids, or give --group")
        fairway = await measure_fairway(connection, scope, mission_h)
    if fairway.left_out:
        unrecorded = f"nothing has been recorded of the light or location of {', '.join(fairway.left_out)}"
        if asked.selection.numbers:
            raise UserError(unrecorded)
        click.echo(f"Warning: {unrecorded}, which the figures leave out", err=True)
    if plot and not fairway.failures:
        click.echo("Warning: no plot was written, because without a failure there are no rates", err=True)
    elif plot:
        write_plot(plot, plots.passage_plot({"": fairway.passage}))
    note = "For a passage while the lights are owed. The _low figures give no credit for not-known time."
    show(output, model_tables.fairway_table(fairway, times_h), None, note)


@command.command()
@click.option("--mtbf", "mtbfs_h", type=TIME, multiple=True, required=True, help="Such as 360min or 14000h.")
@click.option("--mttr", "mttrs_h", type=TIME_OR_ZERO, multiple=True)
@mission_options
@at_option
@click.option("--target", type=SHARE, help="In place of --mttr: the availability to be reached.")
@part_options
@plot_option
@table_options
def model(
    mtbfs_h: tuple[float, ...],
    mttrs_h: tuple[float, ...],
    mission_h: float | None,
    times_h: tuple[float, ...],
    target: float | None,
    parts_h: dict[str, float],
    plot: Path | None,
    output: Output,
) -> None:
    """A passage or a repair budget, from typed values.

    Repeat --mtbf and --mttr to compare before and after.
    """
    if target is not None:
        if mttrs_h or mission_h or times_h or plot:
            raise click.UsageError("--target goes only with --mtbf and the parts of a repair")
        output.show(model_tables.typed_budget_table(mtbfs_h, target, parts_h))
        return
    if parts_h or not mttrs_h:
        raise click.UsageError("give --mttr, or else --target with any parts of a repair")
    count = max(len(mtbfs_h), len(mttrs_h))
    if {len(mtbfs_h), len(mttrs_h)} - {1, count}:
        raise click.UsageError("give --mtbf and --mttr equally often, or one of them once")
    cases = [Repairable(mtbfs_h[n % len(mtbfs_h)], mttrs_h[n % len(mttrs_h)]) for n in range(count)]
    if plot:
        if mission_h is None:
            raise click.UsageError("--plot needs --mission")
        write_plot(plot, plots.comparison_plot(cases, mission_h))
    output.show(model_tables.model_table(cases, mission_h, times_h))


@command.command()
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
        note = (
            f"{_CALENDAR} While GBE is down, so is each link. Not-known time counts only in the worst case."
        )
        summary = as_text(layout.laid_out(shares, layout.SPLIT)).decode()
        show(output, await recorded.links(connection, scope, names), layout.LINKS, summary, note)


@command.command()
@click.argument("file", type=FILE, default=EXAMPLE_SYSTEM)
@click.option("--given", is_flag=True, help="Use the given availabilities, and measure nothing.")
@scope_options(aids=False)
@table_options
@asynchronous
async def system(asked: Asked, file: Path, given: bool, output: Output) -> None:
    """The total and the weakest part of a system.

    FILE describes it in TOML. Without one, it is the example: the synthetic AIS chain.
    """
    described, measured = load_system(file), {}
    if measures_of(described) and not given:
        async with asked.read() as (connection, scope):
            measured = await measure(connection, described, scope)
    rated = rate_system(described, measured)
    note = f"Total {cut_share(rated[0].availability)}. The weakest part is {weakest(rated).name!r}."
    show(output, model_tables.system_table(rated), layout.SYSTEM, note)


@command.command("shore-station")
@click.argument("file", type=FILE, default=EXAMPLE_STATION)
@click.option(
    "--vary", type=click.Choice(list(TRANSITIONS)), metavar="NAME", help="Readiness against this rate."
)
@click.option(
    "--between", type=RATE, nargs=2, help="Such as 1/y 1/d.  [default: a tenth to ten times its value]"
)
@plot_option
@table_options
def shore_station(
    file: Path, vary: str | None, between: tuple[float, float] | None, plot: Path | None, output: Output
) -> None:
    """The seven-state model of a shore station, from its rates.

    FILE gives them in TOML. Without one, it is the example, whose rates are made up.
    """
    station = load_station(file)
    if vary is None:
        if between or plot:
            raise click.UsageError("--between and --plot need --vary")
        show(output, model_tables.station_table(station.solve()), layout.STATION)
        return
    sweep = station.sweep(vary, between)
    if plot:
        write_plot(plot, plots.readiness_plot(station, vary, sweep))
    show(output, model_tables.sweep_table(sweep), layout.SWEEP)
