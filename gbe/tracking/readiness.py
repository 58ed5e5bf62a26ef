"""What each command does first, so that it finds the accounts as the settings and this version want them."""

from gbe.settings.notify import AlarmSettings
from gbe.store.database import Database


async def get_ready(database: Database, alarms: AlarmSettings) -> None:
    async with database.connection() as connection:
        [(reopen_within_s, is_behind)] = await connection.fetch("select * from gbe_store.readiness()")
        if alarms.reopen_within_s not in (None, reopen_within_s):
            await connection.execute("select gbe_store.set_reopen_within($1)", alarms.reopen_within_s)
    if is_behind:
        from gbe.tracking.settle import settle  # seldom needed, and slow to load

        await settle(database)
