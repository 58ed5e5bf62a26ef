"""Telling whoever upgrades which verdicts the upgrade has changed."""

import structlog

from gbe.runtime.tables import Table
from gbe.store.connection import AnyConnection, fetch_table
from gbe.store.listing import BY_NUMBER

log = structlog.get_logger()

_MAY_COMPARE = "select has_function_privilege('gbe_store.compare_verdicts()', 'execute')"
_CHANGED = f"select * from gbe.changed_verdicts order by period_start, period desc, {BY_NUMBER}, name"
_RECENT = "select count(*) from gbe.changed_verdicts where compared_at > now() - interval '30 days'"


async def announce_changed_verdicts(connection: AnyConnection) -> None:
    """Logs how many there are, the first time that it is called after the upgrade's days have been worked out."""
    if not await connection.fetchval(_MAY_COMPARE):
        return
    changed = await connection.fetchval("select gbe_store.compare_verdicts()")
    if changed:
        log.warning(
            "the upgrade has changed verdicts, which the view gbe.changed_verdicts lists", verdicts=changed
        )
    elif changed == 0:
        log.info("the upgrade has changed no verdict of a year or a 3-year period")


async def changed_verdicts(connection: AnyConnection) -> Table | None:
    """None while the upgrade's days are still being worked out."""
    if await connection.fetchval("select gbe_store.count_changed_verdicts()") is None:
        return None
    return await fetch_table(connection, _CHANGED)


async def count_recently_changed(connection: AnyConnection) -> int:
    """Reports point to the changes for the first 30 days."""
    count: int = await connection.fetchval(_RECENT)
    return count
