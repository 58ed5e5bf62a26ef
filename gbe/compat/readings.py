"""One reading at a time, from before an aid's page plotted all of them."""

from typing import Literal

from asyncpg import Record

from gbe.console.page_parts.aid_plots import read_curves
from gbe.plots.timeline import Timeline, Trace
from gbe.store.connection import Connection
from gbe.tracking.past_reports import Bins

Reading = Literal["volts", "heel_deg"]

_BINS = """
    select min(at), max(at), min(value), max(value) from gbe.readings
    where number = $1 and at >= $2 and at < $3 and name = $5 group by date_bin($4, at, $2) order by 1
"""


async def binned_readings(connection: Connection, number: str, column: Reading, bins: Bins) -> list[Record]:
    return await connection.fetch(_BINS, number, *bins, column)


async def read_curve(
    connection: Connection, number: str, column: Reading, timeline: Timeline
) -> Trace | None:
    curve = (await read_curves(connection, number, timeline)).get(column)
    return curve.trace if curve else None
