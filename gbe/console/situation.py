"""What the frame of every page shows: the time, whether the daemon runs, and how many alarms are new."""

from datetime import date, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from gbe.store.connection import Connection, stored_zone

_SITUATION = """
    select now(), gbe.today(), max(last_seen), coalesce(bool_or(running), false),
           (select count(*) from gbe.alarms where needs_attention and acknowledged_at is null)
    from gbe.daemon_runs
"""


class Situation(NamedTuple):
    """Times are the database's, like those of the figures."""

    now: datetime
    today: date
    zone: ZoneInfo
    daemon_seen: datetime | None
    daemon_runs: bool
    unacknowledged: int

    @classmethod
    async def read(cls, connection: Connection) -> "Situation":
        [(now, today, *rest)] = await connection.fetch(_SITUATION)
        return cls(now, today, await stored_zone(connection), *rest)
