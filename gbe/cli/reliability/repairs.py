"""What follows a failure: how soon it was known, ships were told and it was repaired."""

import click

from gbe.cli.output import Output, table_options
from gbe.cli.reliability.options import (
    CALENDAR_NOTE,
    Asked,
    part_options,
    scope_options,
    show,
)
from gbe.cli.running import asynchronous, connected
from gbe.reliability import layout, recorded
from gbe.runtime.clock import parse_moment
from gbe.store.connection import stored_zone

_each_option = click.option("--each", is_flag=True, help="A row for each outage.")


@click.command()
@scope_options()
@_each_option
@table_options
@asynchronous
async def repairs(asked: Asked, each: bool, output: Output) -> None:
    """The five parts of the time to repair."""
    note = f"{CALENDAR_NOTE} A part needs both of its ends: see gbe reliability milestone."
    async with asked.read() as (connection, scope):
        if each:
            show(output, await recorded.listed(connection, scope, "repairs"), layout.REPAIRS, note)
        else:
            show(output, await recorded.repair_parts(connection, scope), layout.PARTS, note)


@click.command()
@scope_options()
@table_options
@asynchronous
async def causes(asked: Asked, output: Output) -> None:
    """Failures, MTBF and the time to repair, by the cause that each was given."""
    async with asked.read() as (connection, scope):
        show(output, await recorded.causes(connection, scope), layout.CAUSES, layout.CAUSES_NOTE)


@click.command()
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


@click.command()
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
    show(output, table, layout.BUDGET, f"{CALENDAR_NOTE} {note}")


@click.command()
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
                CALENDAR_NOTE,
                note,
            )
        else:
            show(output, await recorded.integrity(connection, scope), layout.INTEGRITY, CALENDAR_NOTE, note)
