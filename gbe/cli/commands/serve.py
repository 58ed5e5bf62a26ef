"""gbe serve"""

import click

from gbe.cli.running import asynchronous, current_settings, opened_database
from gbe.daemon.serve import Daemon
from gbe.runtime.tasks import stop_on_signals


@click.command("serve")
@asynchronous
async def command() -> None:
    """Run the daemon. A second one on the same database stands by."""
    stop = stop_on_signals()
    async with opened_database(recompute_after=False) as database:
        await Daemon(current_settings(), database).run(stop)
