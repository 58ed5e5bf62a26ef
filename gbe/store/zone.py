"""The zone in which days begin, by the server's rules.

Python and PostgreSQL each have zone data of their own, and either may be out of date. Every program and every
user's query shares the server, so its data counts.
"""

import io
import struct
import time
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import structlog

if TYPE_CHECKING:
    from asyncpg import Connection

log = structlog.get_logger()

_YEAR_S = 366 * 86_400
_UNTIL_S = 4_102_444_800  # 2100
# No zone has kept an offset for less than this since 1970.
_STEP_S = 5 * 86_400
# Each offset, with the Unix time from which it holds.
_OFFSETS = """
    with recursive sample (at, ahead) as (
        select at, to_timestamp(at) at time zone $1 - to_timestamp(at) at time zone 'UTC'
        from generate_series(0, $2::bigint, $3::bigint) as at
    ), change (low, high, ahead) as (
        select greatest(at - $3, -1), at, ahead
        from (select *, lag(ahead) over (order by at) as before from sample) s
        where ahead is distinct from before
        union all
        select case when changed then low else middle end, case when changed then middle else high end, ahead
        from change, lateral (select (low + high) / 2) as m (middle), lateral (
            select to_timestamp(middle) at time zone $1 - to_timestamp(middle) at time zone 'UTC' = ahead
        ) as c (changed)
        where high - low > 1
    )
    select high, date_part('epoch', ahead)::integer from change where high - low = 1 order by high
"""

Offsets = list[tuple[int, int]]

# A server reads new zone data when it restarts.
_by_name_and_server: dict[tuple[str, float], ZoneInfo] = {}


async def stored_zone(connection: "Connection[Any]") -> ZoneInfo:
    [(name, started)] = await connection.fetch(
        "select gbe.time_zone(), date_part('epoch', pg_postmaster_start_time())"
    )
    if name == "UTC":
        return ZoneInfo(name)
    if (name, started) not in _by_name_and_server:
        rows = await connection.fetch(_OFFSETS, name, _UNTIL_S, _STEP_S)
        _by_name_and_server[name, started] = _zone_with(name, [(since, ahead) for since, ahead in rows])
    return _by_name_and_server[name, started]


def _zone_with(name: str, offsets: Offsets) -> ZoneInfo:
    """A zone with these offsets. Python's own is used if it agrees, as it knows abbreviations and early years."""
    try:
        own = ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return _built(name, offsets)
    ends = [*(since for since, _ in offsets[1:]), _UNTIL_S]
    disputed = [
        moment
        for (since, ahead_s), end in zip(offsets, ends, strict=True)
        for moment in (*range(since, end, _STEP_S), end - 1)
        if datetime.fromtimestamp(moment, own).utcoffset() != timedelta(0, ahead_s)
    ]
    if near := [moment for moment in disputed if abs(moment - time.time()) < _YEAR_S]:
        log.warning(
            "the zone data of PostgreSQL and of this machine differ; days follow PostgreSQL's. Update the older",
            zone=name,
            around=time.strftime("%Y-%m-%d", time.gmtime(near[0])),
        )
    return _built(name, offsets) if disputed else own


def _built(name: str, offsets: Offsets) -> ZoneInfo:
    """Builds a zone from offsets, by writing a zone file (TZif, RFC 8536) with an empty 32-bit block."""
    kinds = list(dict.fromkeys(ahead_s for _, ahead_s in offsets))
    labels = [f"{'-' if s < 0 else '+'}{abs(s) // 3600:02}{abs(s) // 60 % 60:02}\0".encode() for s in kinds]
    header = struct.Struct("!5s27x3i")
    parts = [
        header.pack(b"TZif2", 0, 0, 0),
        header.pack(b"TZif2", len(offsets), len(kinds), sum(map(len, labels))),
        *(struct.pack("!q", since) for since, _ in offsets),
        bytes(kinds.index(ahead_s) for _, ahead_s in offsets),
        *(struct.pack("!iBB", ahead_s, 0, place * len(labels[0])) for place, ahead_s in enumerate(kinds)),
        *labels,
        b"\n\n",
    ]
    return ZoneInfo.from_file(io.BytesIO(b"".join(parts)), key=name)
