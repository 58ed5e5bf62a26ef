"""gbe explain"""

from collections import Counter
from datetime import datetime
from typing import Any

import click

from gbe.accounting.ledger import Doubted, Stretch
from gbe.accounting.report import source_name
from gbe.accounting.totals import DayTotals
from gbe.cli.output import Output, table_options
from gbe.cli.running import asynchronous, connected
from gbe.runtime.clock import to_datetime
from gbe.runtime.tables import Table
from gbe.store.connection import stored_zone
from gbe.store.milliseconds import use_milliseconds
from gbe.tracking.explaining import explain_day

_COLUMNS = [
    "start",
    "end",
    "duration_ms",
    "service",
    "light",
    "heel",
    "location",
    "contact",
    "counts_in",
    "why",
]
_DOUBT_COLUMNS = ["time", "source", "verdict", "latitude", "longitude", "why"]
_BY_THE_LOG = {"lit": "no fault reported", "in": "no fault reported"}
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
@click.option(
    "--doubted", is_flag=True, help="List each report that was not believed instead, with the reason."
)
@table_options
@asynchronous
async def command(number: str, day: datetime, doubted: bool, output: Output) -> None:
    """List the stretches of time behind an aid's figures for one day, before corrections."""
    async with connected() as connection:
        zone = await stored_zone(connection)
        explanation = await explain_day(await use_milliseconds(connection), number, day.date())
    if doubted:
        output.show(Table(_DOUBT_COLUMNS, [_doubt_row(doubt) for doubt in explanation.doubted], zone))
        return
    stretches = explanation.stretches
    output.show(Table(_COLUMNS, [(*_row(s), "; ".join(explanation.reasons(s))) for s in stretches], zone))
    if explanation.doubted:
        click.echo(f"Doubted reports: {len(explanation.doubted)}. --doubted lists them.", err=True)
    for fault in explanation.faults:
        click.echo(f"Reported fault {fault.id}: {fault.kind}.", err=True)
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
    states: tuple[Any, ...] = (
        (None,) * 4 if now.absence else (now.light, now.heel, now.location, now.in_contact)
    )
    if now.logged and not now.absence:
        states = (*(_BY_THE_LOG.get(state, state) for state in states[:3]), None)
    owed = now.in_service_hours and now.light is not None and not now.absence
    return to_datetime(start), to_datetime(end), end - start, owed, *states, " ".join(_counts_in(stretch))


def _doubt_row(doubt: Doubted) -> tuple[Any, ...]:
    report = doubt.report
    source = source_name(report.source)
    return to_datetime(report.time), source, report.position, report.latitude, report.longitude, doubt.reason
