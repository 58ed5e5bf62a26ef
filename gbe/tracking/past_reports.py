"""What one aid has said: its sessions as they came, and its fixes thinned out for a plot."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

from asyncpg import Record

from gbe.accounting.report import Report
from gbe.store.connection import Connection
from gbe.store.listing import ROWS_A_PAGE

# A backlog of weeks can come in one session.
_SHOWN_CHARACTERS = 4000
_SESSIONS = f"""
    select arrived, completed, statuses, unreadable, clock_offset_ms, replayed,
           left(raw, {_SHOWN_CHARACTERS}) as raw, length(raw) - {_SHOWN_CHARACTERS} as left_out
    from (select s.id, arrived, completed, statuses, unreadable, clock_offset_ms, replayed,
                 encode(s.raw, 'escape') as raw
          from gbe_store.aton a, gbe_store.latest_sessions(
              a.id, '-infinity', $2::timestamptz - interval '1 microsecond', $3::bigint + {ROWS_A_PAGE}) s
          where a.number = $1) s
    order by arrived desc, id desc offset $3
"""
_LONGEST_INTERVAL = """
    select max(interval_s) from gbe.register_history
    where number = $1 and tstzrange(valid_from, valid_until) && tstzrange($2, $3)
"""
_FIXES = """
    select f.time, f.position, f.latitude, f.longitude, g.distance_m, g.bearing_deg, h.guard_radius_m
    from (select distinct on (date_bin($4, time, $2), position) time, position, latitude, longitude
          from gbe.reports
          where number = $1 and time >= $2 and time < $3 and time <= now() and (latitude, longitude) <> (0, 0)
            -- By the time of the fix, since a tracker repeats its last.
            and not exists (select from unnest($5::float8[], $6::float8[], $7::bigint[]) as d (north, east, at)
                            where (north, east, at) = (latitude, longitude, gbe_store.to_ms(coalesce(fix_time, time))))
          order by date_bin($4, time, $2), position, time desc) f,
    (select * from gbe.register_history where number = $1 and coalesce(valid_from < $3, true)
     order by valid_from desc nulls last limit 1) h,
    gbe_store.geodesic(h.latitude, h.longitude, f.latitude, f.longitude) g
    order by f.time
"""


class Bins(NamedTuple):
    start: datetime
    end: datetime
    width: timedelta


async def sessions_until(connection: Connection, number: str, last_day: date, offset: int) -> list[Record]:
    """A page of them, newest first."""
    before = await connection.fetchval("select gbe.day_start($1::date + 1)", last_day)
    return await connection.fetch(_SESSIONS, number, before, offset)


async def longest_interval_s(connection: Connection, number: str, bins: Bins) -> int:
    """Of the reporting intervals that the register gave the aid in that time."""
    interval_s: int = await connection.fetchval(_LONGEST_INTERVAL, number, bins.start, bins.end)
    return interval_s


async def binned_fixes(
    connection: Connection, number: str, bins: Bins, doubted: Sequence[Report] = ()
) -> list[Record]:
    """Each bin's last believed fix, and its last that was off position. The ring is the one then in force."""
    return await connection.fetch(
        _FIXES,
        number,
        *bins,
        [report.latitude for report in doubted],
        [report.longitude for report in doubted],
        [report.fix_time or report.time for report in doubted],
    )
