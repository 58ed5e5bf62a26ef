"""The aids' present states for programs, in an order that a cursor can follow.

A program shows no banner, so while no daemon runs each aid itself says what is no longer known.
"""

from typing import Any

from gbe.store.connection import Connection
from gbe.store.listing import MATCHES, Search
from gbe.tracking.present_states import SHOWN_STATUS

NOT_MONITORED = "not_monitored"

# Bad news stands until it is put right, and what people have recorded needs no daemon.
_STATES = f"""
    select * from (
        select s.number, s.name, s."group", s.category, s.latitude, s.longitude,
               case when live or s.state in ('light_down', 'off_position', 'fault_reported', 'no_fault_reported',
                                             'never_heard', 'discontinued', 'seasonal')
                    then s.state else '{NOT_MONITORED}' end as state,
               s.state as last_known_state,
               case when not live and s.light <> 'down' then 'unknown' else s.light end as light,
               case when not live and s.heel is not null then 'unknown' else s.heel end as heel,
               case when not live and s.location <> 'out' then 'unknown' else s.location end as location,
               live and s.in_contact as in_contact, s.last_contact,
               s.position_doubt, s.volts, s.temperature_c, s.reported_faults
        from {SHOWN_STATUS}
        cross join (select exists (select from gbe.daemon_runs where running) as live) daemon
    ) aid
    where {MATCHES} and $4 in ('', state) and $5 in ('', number) and number > $6
    order by number limit $7
"""
# Not joined to the states: on a newly filled register, PostgreSQL would compare every aid with every other.
_DETAILS = (
    "select number, floating, guard_radius_m, mmsi from gbe.register where number = any ($1)",
    "select number, fix_latitude, fix_longitude, fix_time from gbe.aton_status where number = any ($1)",
)


async def states_after(
    connection: Connection,
    search: Search,
    *,
    state: str = "",
    number: str = "",
    after: str | None = None,
    limit: int | None = None,
) -> list[dict[str, Any]]:
    """By number as text, from the first that follows `after`. Call it in one snapshot."""
    rows = await connection.fetch(_STATES, *search, state, number, after or "", limit)
    aids = {row["number"]: dict(row) for row in rows}
    for query in _DETAILS:
        for row in await connection.fetch(query, list(aids)):
            aids[row["number"]].update(row.items())
    return list(aids.values())
