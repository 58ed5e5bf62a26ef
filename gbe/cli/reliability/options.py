"""The options that the sub-commands of `gbe reliability` share."""

import functools
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from gbe.cli.output import Output
from gbe.cli.running import connected
from gbe.errors import UserError
from gbe.figures.selection import Selection
from gbe.reliability.layout import Layout, laid_out
from gbe.reliability.quantities import parse_hours, parse_rate, parse_share
from gbe.reliability.recorded import Scope, narrowed
from gbe.runtime.tables import Table
from gbe.store.connection import Connection

Command = Callable[..., None]

CALENDAR_NOTE = "In calendar time."


class _Quantity(click.ParamType):  # type: ignore[type-arg]  # generic only in the newest click
    def __init__(self, name: str, parse: Callable[[str], float], may_be_zero: bool = False) -> None:
        self.name, self._parse, self._may_be_zero = name, parse, may_be_zero

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            amount = self._parse(value)
        except UserError as error:
            self.fail(str(error), param, ctx)
        if not (amount or self._may_be_zero):
            self.fail("it must be more than zero", param, ctx)
        return amount


TIME = _Quantity("time", parse_hours)
TIME_OR_ZERO = _Quantity("time", parse_hours, may_be_zero=True)
RATE = _Quantity("rate", parse_rate)
SHARE = _Quantity("share", parse_share)
FILE = click.Path(dir_okay=False, path_type=Path)

plot_option = click.option("--plot", type=FILE, metavar="FILE.svg", help="Write the plot to this file.")
at_option = click.option(
    "--at", "times_h", type=TIME_OR_ZERO, multiple=True, help="Also this long after all was working."
)


def _with(command: Command, *options: Callable[[Command], Command]) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


@dataclass(frozen=True)
class Asked:
    scope: Scope
    selection: Selection

    @asynccontextmanager
    async def read(self, without_retired: bool = False) -> AsyncIterator[tuple[Connection, Scope]]:
        """In one snapshot, so that tables shown together agree."""
        async with (
            connected() as connection,
            connection.transaction(isolation="repeatable_read", readonly=True),
        ):
            yield (
                connection,
                await narrowed(connection, self.scope, self.selection, without_retired=without_retired),
            )


def scope_options(*, aids: bool = True, intervals: bool = False) -> Callable[[Command], Command]:
    """Passes the command one argument, `asked`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_scope(
            from_: str | None,
            to: str | None,
            numbers: tuple[str, ...] = (),
            group: str | None = None,
            category: int | None = None,
            confidence: float = Scope.confidence,
            **others: Any,
        ) -> None:
            selection = Selection(numbers=numbers, group=group, category=category)
            command(asked=Asked(replace(Scope.of(from_, to), confidence=confidence), selection), **others)

        options = [
            click.option("--from", "from_", metavar="DATE", help="The first day, month (2026-03) or year."),
            click.option("--to", metavar="DATE", help="The last day, month or year."),
        ]
        if aids:
            options += (
                click.argument("numbers", nargs=-1, metavar="[NUMBER]..."),
                click.option("--group", help="Only this region or fairway."),
                click.option("--category", type=click.IntRange(1, 3), help="Only this IALA category."),
            )
        if intervals:
            help_ = "Of the two-sided intervals, 0.5 to 0.999."
            options.append(
                click.option("--confidence", type=SHARE, default="0.95", show_default=True, help=help_)
            )
        return _with(with_scope, *options)

    return decorate


def mission_options(command: Command) -> Command:
    """Passes the command one argument, `mission_h`, which is None if no option was given."""

    @functools.wraps(command)
    def with_mission(mission: float | None, miles: float | None, knots: float | None, **others: Any) -> None:
        if (miles is None) != (knots is None) or (mission and miles):
            raise click.UsageError("give either --mission, or both --miles and --knots")
        if miles is not None and knots is not None and not (mission := miles / knots) > 0:
            raise click.UsageError("--miles and --knots must be numbers")
        command(mission_h=mission, **others)

    amount = click.FloatRange(0.001, 100_000)
    return _with(
        with_mission,
        click.option("--mission", type=TIME, help="How long the passage takes, such as 3min."),
        click.option("--miles", type=amount, help="Or its length in nautical miles,"),
        click.option("--knots", type=amount, help="and the ship's speed."),
    )


def part_options(command: Command) -> Command:
    """Passes the command one argument, `parts_h`, with the parts of a repair that were given."""
    parts = ("report", "prepare", "travel", "repair")

    @functools.wraps(command)
    def with_parts(**others: Any) -> None:
        given = {part: others.pop(part) for part in parts}
        command(parts_h={part: hours for part, hours in given.items() if hours is not None}, **others)

    return _with(
        with_parts, *(click.option(f"--{part}", type=TIME_OR_ZERO, help=f"Time to {part}.") for part in parts)
    )


def show(output: Output, table: Table, layout: Layout | None = None, *notes: str) -> None:
    """The layout and the notes are for the plain table only."""
    if not table.rows:
        click.echo("Nothing has been recorded to show.", err=True)
    if output.format != "table":
        output.show(table)
    elif table.rows:
        output.show(laid_out(table, layout) if layout else table)
        if notes:
            click.echo("\n" + "\n".join(notes), err=output.path is not None)


def write_plot(path: Path, svg: str) -> None:
    if path.suffix.lower() != ".svg":
        raise UserError(f"plots are SVG, so {path} should end in .svg")
    Output(path=path).write(svg.encode())
