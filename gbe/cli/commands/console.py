"""gbe console"""

import click
import msgspec

from gbe.cli.running import asynchronous, current_settings, opened_database
from gbe.runtime.tasks import stop_on_signals
from gbe.settings.base import Address


@click.command("console")
@click.option(
    "--listen", metavar="HOST:PORT", type=Address.parse, help="[default: console.listen, or 127.0.0.1:7523]"
)
@asynchronous
async def command(listen: Address | None) -> None:
    """Run the web console. Its accounts come from `gbe user add`."""
    import structlog

    from gbe.console.service import running_console

    stop = stop_on_signals()
    settings = current_settings()
    if listen is not None:
        chosen = msgspec.structs.replace(settings.console, listen=listen)
        settings = msgspec.structs.replace(settings, console=chosen)
    async with (
        opened_database(recompute_after=False) as database,
        running_console(settings, database) as console,
    ):
        structlog.get_logger().info("the console is listening", url=console.url)
        await stop.wait()
