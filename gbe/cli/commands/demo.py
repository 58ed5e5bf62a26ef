"""gbe demo"""

import asyncio
import shlex
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import click

from gbe.cli.progress import progress
from gbe.cli.running import asynchronous
from gbe.demo.past import DAYS, make_past
from gbe.demo.present import USER, running_present
from gbe.figures.layout import as_report
from gbe.figures.selection import Selection, fetch_figures, fetch_means, fetch_total, with_open_ends_closed
from gbe.runtime import logs
from gbe.runtime.tables import named
from gbe.runtime.tasks import stop_on_signals
from gbe.settings.daemon import LogSettings
from gbe.store.database import Database, embedded_database

_LIVE_TOTALS = """
    select (select count(*) from gbe.sessions where not replayed), coalesce(sum(aisoknum + aiserrnum), 0),
           coalesce(sum(aisacknum), 0), coalesce(sum(aism14num + aism12num), 0)
    from gbe.day_sum
"""


@click.command("demo")
@click.option(
    "--for",
    "seconds",
    type=click.FloatRange(0),
    metavar="SECONDS",
    help="Run live for this long.  [default: until Ctrl-C]",
)
@asynchronous
async def command(seconds: float | None) -> None:
    """Run the whole system on simulated aids, in a database of its own that is then removed."""
    logs.configure(LogSettings(level="warning"))
    stop = stop_on_signals()
    click.echo("GBE demo. Every aid, fault and ship is simulated, and nothing goes on the air.", err=True)
    with tempfile.TemporaryDirectory(prefix="gbe-demo-") as folder:
        async with embedded_database(Path(folder)) as database:
            showing = asyncio.create_task(_show(database, Path(folder), seconds))
            showing.add_done_callback(lambda _: stop.set())
            await stop.wait()
            showing.cancel()
            with suppress(asyncio.CancelledError):
                await showing


async def _show(database: Database, folder: Path, seconds: float | None) -> None:
    await database.prepare("Europe/Tallinn")
    with progress(f"Accounting for {DAYS} days of history") as advance:
        fleet = await make_past(database, folder, advance)
    await _print_availability(database)
    try:
        async with running_present(database, fleet, click.echo) as present:
            click.echo(
                f"Running live {'until Ctrl-C' if seconds is None else f'for {seconds:g} s'}.\n"
                f"  Console   {present.console_url} (user {USER}, password {present.password})\n"
                f"  OpenCPN   {present.plotter} (a network connection, TCP)\n"
                f"  Health    http://{present.health}/health\n"
                f"  Commands  GBE_DATABASE_URL={shlex.quote(database.url)} gbe report\n"
            )
            time_is_up = asyncio.Event()
            if seconds is not None:
                asyncio.get_running_loop().call_later(seconds, time_is_up.set)
            await present.tasks.watch(time_is_up)
    finally:
        await _print_live_totals(database)


async def _print_availability(database: Database) -> None:
    async with database.connection() as connection:
        selection = await with_open_ends_closed(connection, Selection())
        figures, means = [await fetch(connection, selection) for fetch in (fetch_figures, fetch_means)]
        total = await fetch_total(connection, selection, figures)
    width = shutil.get_terminal_size((160, 24)).columns
    click.echo(as_report(named(figures), named(means)[0], width, total))


async def _print_live_totals(database: Database) -> None:
    async with database.connection() as connection:
        [(sessions, composed, acknowledged, warnings)] = await connection.fetch(_LIVE_TOTALS)
    click.echo(
        f"Live: {sessions} sessions stored, {acknowledged} of {composed} AIS reports broadcast, "
        f"{warnings} safety messages sent."
    )
