"""gbe router"""

import click

from gbe.cli.running import asynchronous, current_settings
from gbe.router.service import running_router
from gbe.runtime.tasks import stop_on_signals


@click.command("router")
@asynchronous
async def command() -> None:
    """Broadcast GBE's aids and safety texts through AIS base stations.

    Its settings are the table [ais_router]. It needs no database.
    """
    stop = stop_on_signals()
    async with running_router(current_settings().ais_router) as router:
        await router.watch(stop)
