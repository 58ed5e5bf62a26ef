"""The models of a passage, a system and a shore station."""

from pathlib import Path

import click

from gbe.cli.output import Output, table_options
from gbe.cli.reliability.options import (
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
from gbe.cli.running import asynchronous
from gbe.errors import UserError
from gbe.reliability import layout, model_tables, plots
from gbe.reliability.fairway import measure_fairway
from gbe.reliability.passage import Repairable
from gbe.reliability.quantities import cut_share
from gbe.reliability.shore_station import EXAMPLE_STATION, TRANSITIONS, load_station
from gbe.reliability.systems import EXAMPLE_SYSTEM, load_system, measure, measures_of, rate_system, weakest


@click.command()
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


@click.command()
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


@click.command()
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


@click.command("shore-station")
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
