"""What the frame of every page shows: the time, whether the daemon runs, and how many alarms are new."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from asyncpg import Record

from gbe.store.connection import Connection, stored_zone

_SITUATION = """
    select now(), gbe.today(), max(last_seen), coalesce(bool_or(running), false),
           (select count(*) from gbe.alarms where needs_attention and acknowledged_at is null),
           count(*) > 0 or exists (select from gbe.register where serial is not null and not retired)
               or not (exists (select from gbe.register where logged_since is not null)
                       or exists (select from gbe.faults)),
           (select coalesce(sum(overdue), 0)::integer from gbe.undelivered),
           (select coalesce(sum(given_up), 0)::integer from gbe.undelivered)
    from gbe.daemon_runs
"""
_SEVERE = """
    select id, kind, number, name from gbe.alarms
    where active and acknowledged_at is null and severity = 'critical' and silenced_until is null
    order by last_began desc, id desc
"""


class Situation(NamedTuple):
    """Times are the database's, like those of the figures."""

    now: datetime
    today: date
    zone: ZoneInfo
    daemon_seen: datetime | None
    daemon_runs: bool
    unacknowledged: int
    # An authority that has only a fault log, and has never run a daemon, misses none.
    needs_daemon: bool = True
    # The alarms that are worth a sound, newest first.
    severe: Sequence[Record] = ()
    # Notifications that have waited too long, and those given up lately.
    overdue_messages: int = 0
    given_up_messages: int = 0

    @property
    def monitoring_is_lost(self) -> bool:
        return self.needs_daemon and not self.daemon_runs

    @classmethod
    async def read(cls, connection: Connection) -> "Situation":
        [(now, today, seen, runs, unacknowledged, needs_daemon, *messages)] = await connection.fetch(
            _SITUATION
        )
        zone, severe = await stored_zone(connection), await connection.fetch(_SEVERE)
        return cls(now, today, zone, seen, runs, unacknowledged, needs_daemon, severe, *messages)
