"""Chores that nothing waits for: the journal's partitions, retention and packing, and the summed months."""

import asyncio
import time

import structlog

from gbe.figures.changed_verdicts import announce_changed_verdicts
from gbe.settings.daemon import StoreSettings
from gbe.store.connection import MillisecondConnection
from gbe.store.packing import packing_steps

log = structlog.get_logger()

_JOURNAL_EVERY_S = 3600
_FIGURES_EVERY_S = 30
_REFRESH_FIGURES = "select gbe_store.refresh_figures()"
# By then every ledger has been saved, and has left the midnight that a recomputation will start from.
_FLUSHED_SINCE = "select coalesce(flushed_at > $1, false) from gbe_store.lease"


async def keep_house(connection: MillisecondConnection, term: int, settings: StoreSettings) -> None:
    began = await connection.fetchval("select now()")
    journal_due_s = 0.0
    while True:
        if time.monotonic() >= journal_due_s:
            await connection.execute(
                "select gbe_store.add_journal_month(now() + make_interval(months => n)) from generate_series(0, 2) n"
            )
            if settings.journal_retention_days is not None:
                while not await connection.fetchval(_FLUSHED_SINCE, began):
                    await asyncio.sleep(1)
                query = "select gbe_store.prune_journal($1, $2)"
                if dropped := await connection.fetchval(query, term, settings.journal_retention_days):
                    log.info("dropped journal partitions past their retention", tables=dropped)
            await _pack(connection, term)
            journal_due_s = time.monotonic() + _JOURNAL_EVERY_S
        more = await connection.fetchval(_REFRESH_FIGURES)
        if not more:
            await announce_changed_verdicts(connection)
        await asyncio.sleep(1 if more else _FIGURES_EVERY_S)


async def _pack(connection: MillisecondConnection, term: int) -> None:
    """Rests for as long as it works. A journal that was never packed can take hours, so the sums go on."""
    began_s = summed_s = time.monotonic()
    async for _ in packing_steps(connection, term):
        await asyncio.sleep(time.monotonic() - began_s)
        began_s = time.monotonic()
        if began_s > summed_s + _FIGURES_EVERY_S and not await connection.fetchval(_REFRESH_FIGURES):
            summed_s = began_s
