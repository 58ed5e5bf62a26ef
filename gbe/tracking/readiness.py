"""What each command does first, so that it finds the accounts as the settings and the present want them."""

from gbe.settings.notify import AlarmSettings
from gbe.store.connection import Connection


async def get_ready(connection: Connection, alarms: AlarmSettings) -> bool:
    """Returns whether the figures are behind with no daemon to see to it, so that the caller should settle them."""
    [(reopen_within_s, is_behind)] = await connection.fetch("select * from gbe_store.readiness()")
    if alarms.reopen_within_s not in (None, reopen_within_s):
        await connection.execute("select gbe_store.set_reopen_within($1)", alarms.reopen_within_s)
    return bool(is_behind)
