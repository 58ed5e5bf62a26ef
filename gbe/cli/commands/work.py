"""gbe work"""

from pathlib import Path

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.errors import UserError
from gbe.health.history import latest_runs
from gbe.runtime.tables import WRITERS, Table
from gbe.store.connection import stored_zone
from gbe.store.listing import Search, check_number
from gbe.work import causes, jobs
from gbe.work.exporting import as_gpx, as_table
from gbe.work.ranking import NEARBY_NM, NEEDS, WorkSearch, work_list

_FORMATS = [*WRITERS, "gpx"]


@click.group("work")
def command() -> None:
    """List the work that aids need, give it to someone, and record its cause and what was done."""


@command.command("list")
@click.option("--group", default="", help="Only this region or fairway.")
@click.option("--category", type=click.IntRange(1, 3), help="Only this IALA category.")
@click.option("--district", default="", help="Only this district's aids.")
@click.option("--owner", default="", help="Only this owner's aids.")
@click.option("--need", type=click.Choice(list(NEEDS)), help="Only aids with such a need.")
@click.option("--assigned-to", metavar="NAME", default="", help="Only aids where this one has a job.")
@click.option("--near", metavar="NUMBER", default="", help="Only the work near this aid, the nearest first.")
@click.option(
    "--within", metavar="NM", type=float, help=f"Nautical miles, for --near.  [default: {NEARBY_NM:g}]"
)
@click.option("--format", "format_", type=click.Choice(_FORMATS), help="[default: table]")
@click.option(
    "--output",
    "-o",
    "path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write to this file. Its ending gives the format, unless --format does.",
)
@asynchronous
async def list_(
    group: str,
    category: int | None,
    district: str,
    owner: str,
    need: str | None,
    assigned_to: str,
    near: str,
    within: float | None,
    format_: str | None,
    path: Path | None,
) -> None:
    """List what is down, about to fail or due, the most urgent first, and why."""
    if within is not None and not near:
        raise click.UsageError("--within needs --near")
    output = Output.chosen(format_, path, _FORMATS)
    search = WorkSearch(
        Search("", group, category, district, owner),
        need or "",
        assigned_to,
        near,
        NEARBY_NM if within is None else within,
    )
    async with connected() as connection, connection.transaction(isolation="repeatable_read", readonly=True):
        entries, zone = await work_list(connection, search), await stored_zone(connection)
        runs = await latest_runs(connection)
    if runs and not any(run["running"] for run in runs):
        click.echo("Warning: the daemon is not running, so the list may lack new trouble.", err=True)
    if not entries:
        click.echo("There is no work to list.", err=True)
    if output.format == "gpx":
        output.write(as_gpx(entries))
    elif entries or output.format != "table":
        output.show(as_table(entries, zone, brief=output.format == "table"))


@command.command("job")
@click.option("--alarm", type=click.IntRange(1, jobs.LARGEST_ALARM_ID), metavar="ID", help="The job's alarm.")
@click.option("--fault", type=click.IntRange(1, jobs.LARGEST_FAULT_ID), metavar="ID", help="Or its fault.")
@click.option("--assigned-to", "--to", metavar="NAME", help="Who has it: a person, a tender or a contractor.")
@click.option("--due", metavar="DATE", help="The day by which it is to be done.")
@click.option("--cause", help="One of `gbe work causes`.")
@click.option("--work-done", "--done", metavar="TEXT", help="What was done.")
@click.option("--responded", metavar="TIME", help="When the repair was ordered.")
@click.option("--departed", metavar="TIME", help="When the crew left.")
@click.option("--arrived", metavar="TIME", help="When it reached the aid.")
@click.option("--repaired", metavar="TIME", help="When the aid was mended.")
@click.option("--reason", default="", help="Why it is changed, for the trail.")
@table_options
@asynchronous
async def job(alarm: int | None, fault: int | None, reason: str, output: Output, **given: str | None) -> None:
    """Show or change the job of an alarm or a fault.

    What is left out stays, and an empty value, such as --due "", withdraws what was entered. A TIME is ISO 8601, and
    in the configured zone unless it has an offset.
    """
    if (alarm is None) == (fault is None):
        raise click.UsageError("give either --alarm or --fault")
    trouble = jobs.Trouble(alarm, fault)
    async with connected() as connection:
        if values := {name: value for name, value in given.items() if value is not None}:
            await jobs.set_job(connection, trouble, values, reason)
        found, zone = await jobs.find_job(connection, trouble), await stored_zone(connection)
    if found is None:
        raise UserError(f"there is no {trouble}")
    columns = ("alarm_id", "fault_id", "number", "kind", *jobs.FIELDS, *jobs.MILESTONES)
    output.show(Table(columns, [[found[name] for name in columns]], zone))


@command.command("jobs")
@click.argument("number", required=False)
@click.option("--state", type=click.Choice(jobs.STATES), help="[default: all]")
@click.option("--assigned-to", metavar="NAME", default="", help="Only this one's.")
@table_options
@asynchronous
async def jobs_(number: str | None, state: str | None, assigned_to: str, output: Output) -> None:
    """List the alarms and faults that were given to someone, or given a cause."""
    async with connected() as connection:
        await check_number(connection, number)
        output.show(await jobs.list_jobs(connection, jobs.JobSearch(number or "", state or "", assigned_to)))


@command.command("causes")
@click.option("--add", metavar="NAME", help="Add a cause, or restore a withdrawn one.")
@click.option("--rename", nargs=2, metavar="OLD NEW", help="Rename one, also on the outages that have it.")
@click.option("--withdraw", metavar="NAME", help="Offer it no longer. The outages that have it keep it.")
@table_options
@asynchronous
async def causes_(
    add: str | None, rename: tuple[str, str] | None, withdraw: str | None, output: Output
) -> None:
    """Show or change the list of causes."""
    async with connected() as connection:
        async with connection.transaction():
            if rename:
                await causes.change_cause(connection, rename[0], name=rename[1])
            if withdraw is not None:
                await causes.change_cause(connection, withdraw, withdrawn=True)
            if add is not None:
                await causes.add_cause(connection, add)
        output.show(await causes.list_causes(connection))


@command.command("trail")
@click.argument("number", required=False)
@table_options
@asynchronous
async def trail(number: str | None, output: Output) -> None:
    """Show who changed jobs, inspections, their intervals and the list of causes, and when."""
    async with connected() as connection:
        await check_number(connection, number)
        output.show(await jobs.trail(connection, number))
