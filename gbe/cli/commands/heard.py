"""gbe heard"""

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.errors import UserError
from gbe.sources.ais.strangers import adopt
from gbe.store.connection import fetch_table

_AIDS_AND_DEVICES = """
    select mmsi, name, aid_type, latitude, longitude, virtual, first_heard, last_heard, interval_s,
           null as serial, null as claimed_by
    from gbe.heard_aids
    union all
    select null, null, null, latitude, longitude, null, first_heard, last_heard, null, serial, claimed_by
    from gbe.heard_devices
    order by mmsi, serial
"""


@click.group("heard")
def command() -> None:
    """AIS aids and telemetry devices that are heard but are not in the register."""


@command.command("list")
@table_options
@asynchronous
async def list_heard(output: Output) -> None:
    """List them: aids by their MMSI, then devices by the serial to give their aid."""
    async with connected() as connection:
        output.show(await fetch_table(connection, _AIDS_AND_DEVICES))


@command.command("adopt")
@click.argument("mmsis", metavar="[MMSI]...", nargs=-1, type=click.IntRange(1, 999_999_999))
@click.option("--all", "everything", is_flag=True, help="Every one that has given a position.")
@asynchronous
async def adopt_heard(mmsis: tuple[int, ...], everything: bool) -> None:
    """Register heard AIS aids as real ones, each numbered by its MMSI, with its usual place and interval."""
    if bool(mmsis) == everything:
        raise click.UsageError("name the MMSIs to adopt, or give --all")
    async with connected() as connection:
        rows = await connection.fetch("select mmsi, latitude is not null from gbe.heard_aids")
        placed = {row[0]: row[1] for row in rows}
        for mmsi in mmsis:
            if mmsi not in placed:
                raise UserError(f"{mmsi} is not among the unregistered aids that have been heard")
            if not placed[mmsi]:
                raise UserError(f"{mmsi} has given no position; add it with gbe register add")
        plan = await adopt(connection, mmsis or placed)
    adopted = [outcome.number for outcome in plan.outcomes if outcome.action == "add"]
    click.echo(f"Adopted {len(adopted)}: {', '.join(map(str, adopted))}" if adopted else "Nothing to adopt.")
    if refused := [outcome for outcome in plan.outcomes if outcome.problems]:
        raise UserError("\n".join(f"{bad.number}: {'; '.join(bad.problems.values())}" for bad in refused))
