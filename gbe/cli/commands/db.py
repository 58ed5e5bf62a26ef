"""gbe db"""

import asyncio
from contextlib import nullcontext
from pathlib import Path

import click

from gbe.cli.running import asynchronous, opened_database
from gbe.errors import UserError
from gbe.runtime.clock import now_ms, to_datetime
from gbe.runtime.supervisor import announce_ready
from gbe.runtime.tasks import stop_on_signals, wait_for_event
from gbe.store import backup
from gbe.store.connection import stored_zone
from gbe.store.database import find_database
from gbe.store.milliseconds import use_milliseconds
from gbe.tracking import clock_mending

_WATCH_EVERY_S = 0.5


@click.group("db")
def command() -> None:
    """Reach, back up, restore and mend the database."""


@command.command()
@asynchronous
async def url() -> None:
    """Print the database's address, as in: psql "$(gbe db url)"

    The embedded server is left running for that, until `gbe db stop`.
    """
    async with opened_database() as database:
        click.echo(database.url)
        if database.embedded and database.embedded.keep_running():
            click.echo("The embedded server runs until `gbe db stop`.", err=True)


@command.command()
@asynchronous
async def run() -> None:
    """Keep the embedded server running, as a service of its own, until stopped.

    With GBE_DATABASE_URL there is no server to keep, and this only waits.
    """
    stopping = stop_on_signals()
    async with find_database() as database:
        server = database.embedded
        with server.kept() if server else nullcontext():
            announce_ready()
            while not await wait_for_event(stopping, _WATCH_EVERY_S):
                if server:
                    await asyncio.to_thread(server.acquire)  # which starts it again if it has died


@command.command()
@asynchronous
async def stop() -> None:
    """Stop the embedded server, as soon as no gbe command is using it."""
    async with find_database() as database:
        if database.embedded is None:
            raise UserError("GBE_DATABASE_URL names a server of your own, which GBE does not stop")
        database.embedded.stop_when_unused()


@command.command("backup")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@asynchronous
async def back_up(file: Path) -> None:
    """Write all of GBE's data to FILE, keys included. The daemon may be running."""
    async with find_database() as database:
        await backup.back_up(database, file)
    click.echo(f"Backed up to {file} ({file.stat().st_size:,} bytes).", err=True)


@command.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--replace", is_flag=True, help="Discard what the database holds now.")
@asynchronous
async def restore(file: Path, replace: bool) -> None:
    """Load a backup, all or nothing, and upgrade it to this version."""
    async with find_database() as database:
        await backup.restore(database, file, replace)
    click.echo(f"Restored {file}.", err=True)


@command.command("mend-clock")
@click.option("--dry-run", is_flag=True, help="Only say what it finds.")
@asynchronous
async def mend_clock(dry_run: bool) -> None:
    """Take this machine's clock for right, and mend what a wrong one has written.

    Check the clock, stop the daemon and take a backup first.
    """
    async with opened_database() as database:
        async with database.connection() as connection:
            zone = await stored_zone(connection)
            found = await clock_mending.mend_clock(await use_milliseconds(connection), dry_run)
        click.echo(f"The clock says {to_datetime(now_ms()).astimezone(zone):%Y-%m-%d %H:%M %Z}.")
        click.echo(f"Runs of the daemon that a wrong clock dated: {found.misdated_runs}.")
        if found.untimed_sessions:
            click.echo(
                f"Sessions whose true time is unknown, kept in gbe.untimed_sessions: {found.untimed_sessions}."
            )
        if found.journal_lost_to is not None:
            lost_to = to_datetime(found.journal_lost_to).astimezone(zone)
            click.echo(
                f"The journal up to {lost_to:%Y-%m-%d %H:%M %Z} is gone. Its figures and outages remain."
            )
        if dry_run:
            click.echo("Nothing was changed.")
