"""Telling whether the figures must be recomputed, before a command runs and after it."""

from gbe.settings.notify import AlarmSettings
from gbe.store.connection import Connection


async def get_ready(connection: Connection, alarms: AlarmSettings) -> bool:
    """Stores the alarm settings. Returns whether the figures are behind, with no daemon to recompute them."""
    [(reopen_within_s, is_behind)] = await connection.fetch("select * from gbe_store.readiness()")
    if alarms.reopen_within_s not in (None, reopen_within_s):
        await connection.execute("select gbe_store.set_reopen_within($1)", alarms.reopen_within_s)
    return bool(is_behind)


async def latest_change(connection: Connection) -> int:
    """A number that rises with each change to the register, the fault log or the journal's past."""
    return int(await connection.fetchval("select gbe_store.latest_change()"))


async def has_changed_figures(connection: Connection, after: int) -> bool:
    """Whether a change was made since `latest_change` gave that number, and the figures do not reflect it yet."""
    return bool(await connection.fetchval("select gbe_store.has_changed_figures($1)", after))
