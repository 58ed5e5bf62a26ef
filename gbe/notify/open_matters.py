"""What one watch leaves to the next: all that is wrong now, or still waits for someone."""

from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from asyncpg import Record

from gbe.notify import silences
from gbe.store.connection import Connection
from gbe.store.listing import OWN_FIRST, looked_after_by

_OURS = looked_after_by("$1", "$2")
# An alarm that has no aid may cut off anyone's, so every district is shown it.
_ALARMS = f"""
    select * from (
        select id, number, name, kind, severity, active, withdrawn, began, ended, detail, occurrences, link, aids,
               acknowledged_by, count(*) over alike as total,
               count(*) filter (where acknowledged_by is null) over alike as new,
               row_number() over (alike order by {OWN_FIRST},
                                  acknowledged_by is not null, last_began desc, id desc) as place
        from gbe.alarms where needs_attention and under_alarm_id is null and (aids is not null or {_OURS})
        window alike as (partition by active, kind)) a
    where place <= coalesce($3, place)
    order by array_position(array['critical', 'warning', 'info'], severity), kind, active, place
"""
_FAULTS = f"""
    select id, number, name, kind, began, comment, count(*) over () as total from gbe.faults
    where ended is null and not withdrawn and {_OURS} order by {OWN_FIRST}, began desc, id desc limit $3
"""
_COMMANDS = f"""
    select *, count(*) over () as total from gbe.commands where state = 'waiting' and {_OURS} order by id limit $3
"""
_UNWATCHED = "select * from gbe.unwatched_times where coalesce(ended > $1, true) order by began"


class OpenMatters(NamedTuple):
    """Each row of the first four has the `total` of its list, which may have been cut short."""

    # A list for each kind of alarm, the most severe first.
    wrong_now: list[list[Record]]
    over_unacknowledged: list[list[Record]]
    faults: list[Record]
    waiting_commands: list[Record]
    silences: list[Record]


async def open_matters(connection: Connection, district: str, owner: str, most: int | None) -> OpenMatters:
    """With at most so many rows in each list. An empty district or owner narrows nothing."""
    alarms = await connection.fetch(_ALARMS, district, owner, most)
    kinds = [list(rows) for _, rows in groupby(alarms, lambda alarm: (alarm["kind"], alarm["active"]))]
    return OpenMatters(
        [rows for rows in kinds if rows[0]["active"]],
        [rows for rows in kinds if not rows[0]["active"]],
        await connection.fetch(_FAULTS, district, owner, most),
        await connection.fetch(_COMMANDS, district, owner, most),
        list((await silences.listed(connection, everything=False)).rows),  # type: ignore[arg-type]
    )


async def unwatched_times(connection: Connection, since: datetime) -> list[Record]:
    """The times without a daemon that reach past `since`, whole and oldest first."""
    return await connection.fetch(_UNWATCHED, since)
