"""gbe explain"""

from collections import Counter
from datetime import datetime
from typing import Any

import click

from gbe.accounting.ledger import Stretch
from gbe.accounting.totals import DayTotals
from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.runtime.clock import to_datetime
from gbe.runtime.tables import Table
from gbe.store.connection import stored_zone
from gbe.store.milliseconds import use_milliseconds
from gbe.tracking.explaining import explain_day

_COLUMNS = ["start", "end", "duration_ms", "service", "light", "heel", "location", "contact", "counts_in"]
_DAY_SUM_FIELDS = {
    "lighterrdur": "light_down_ms",
    "lightnkdur": "light_unknown_ms",
    "heelerrdur": "heel_alert_ms",
    "heelnkdur": "heel_unknown_ms",
    "outareadur": "off_position_ms",
    "locnkdur": "location_unknown_ms",
    "nocomdur": "no_contact_ms",
    "seasonaldur": "seasonal_ms",
    "discontinueddur": "discontinued_ms",
}


@click.command("explain")
@click.argument("number")
@click.argument("day", metavar="DATE", type=click.DateTime(["%Y-%m-%d"]))
@table_options
@asynchronous
async def command(number: str, day: datetime, output: Output) -> None:
    """List the stretches of time behind an aid's figures for one day, before corrections."""
    async with connected() as connection:
        zone = await stored_zone(connection)
        stretches = (await explain_day(await use_milliseconds(connection), number, day.date())).stretches
    output.show(Table(_COLUMNS, [_row(stretch) for stretch in stretches], zone))
    sums: Counter[str] = Counter()
    for stretch in stretches:
        sums.update(dict.fromkeys(_counts_in(stretch), stretch.end - stretch.start))
    if not stretches:
        click.echo(f"{number} was not monitored on {day:%Y-%m-%d}.", err=True)
    elif sums:
        click.echo("In all: " + ", ".join(f"{field} {ms} ms" for field, ms in sums.items()), err=True)


def _counts_in(stretch: Stretch) -> list[str]:
    probe = DayTotals(to_datetime(stretch.start).date(), "")
    probe.add_time(stretch.condition, 1)
    return [field for field, attribute in _DAY_SUM_FIELDS.items() if getattr(probe, attribute)]


def _row(stretch: Stretch) -> tuple[Any, ...]:
    start, end, now = stretch
    states = (None,) * 4 if now.absence else (now.light, now.heel, now.location, now.in_contact)
    owed = now.in_service_hours and now.light is not None and not now.absence
    return to_datetime(start), to_datetime(end), end - start, owed, *states, " ".join(_counts_in(stretch))
