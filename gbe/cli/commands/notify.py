"""gbe notify"""

from zoneinfo import ZoneInfo

import click

from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, current_settings
from gbe.errors import UserError
from gbe.notify.destinations import Trial, send_tests
from gbe.runtime.tables import Table


@click.group("notify")
def command() -> None:
    """Check that alarms can reach those who are to be told."""


@command.command("test")
@table_options
@asynchronous
async def send_test(output: Output) -> None:
    """Send a test message to each destination in the settings, and show what it answered.

    It needs neither the daemon nor the database. It exits with 1 if any destination did not take the message.
    """
    settings = current_settings()
    trials = await send_tests(settings.notify, ZoneInfo(settings.time_zone or "UTC"))
    output.show(Table(list(Trial._fields), list(map(tuple, trials))))
    if failed := sum(not trial.delivered for trial in trials):
        raise UserError(f"{failed} of {len(trials)} destinations did not take the test message")
