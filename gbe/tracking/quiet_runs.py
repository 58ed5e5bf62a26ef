"""Runs of quiet days on their way to the database, with those light years that it lacks."""

import asyncio
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from gbe.accounting.ledger import Ledger
from gbe.accounting.light_years import LightYear, as_rows
from gbe.store.connection import MillisecondConnection
from gbe.store.journal import Rows

_STORED = "select id from gbe_store.light_year where id = any ($1)"


class QuietRun(NamedTuple):
    """Quiet days in a row, within one year."""

    aton_id: int
    first_day: date
    last_day: date
    floating: bool
    light_year: LightYear


def quiet_runs(aton_id: int, ledger: Ledger) -> Iterator[QuietRun]:
    for run in ledger.quiet_days:
        for first, last in run.by_year():
            light_year = LightYear.of(run.profile, ledger.timebase.calendar.zone, first.year)
            yield QuietRun(aton_id, first, last, run.profile.floating, light_year)


async def with_light_years(connection: MillisecondConnection, runs: Sequence[QuietRun]) -> Rows:
    """The runs as gbe_store.quiet_days. A light year is worked out only if it is not stored yet."""
    if not runs:
        return []
    ids = {light_year: light_year.id() for light_year in {run.light_year for run in runs}}
    stored = {row[0] for row in await connection.fetch(_STORED, list(ids.values()))}
    missing = [light_year for light_year, its_id in ids.items() if its_id not in stored]
    # In a thread, since the first quiet day of a year needs one for every aid, and the daemon must go on serving.
    new = await asyncio.to_thread(as_rows, missing) if missing else {}
    return [(*run[:-1], ids[run.light_year], new.pop(run.light_year, None)) for run in runs]
