"""The aids' present states for programs, in an order that a cursor can follow."""

from typing import Any

from gbe.store.connection import Connection
from gbe.store.listing import MATCHES, Search

# A program shows no banner, so while no daemon runs it is not told that an aid is in contact, or heels.
_STATES = f"""
    select number, name, "group", district, owner, category, latitude, longitude, state, last_known_state,
           light, location, case when not live and heel is not null then 'unknown' else heel end as heel,
           live and in_contact as in_contact, last_contact, fix_latitude, fix_longitude, fix_time,
           position_doubt, volts, temperature_c, reported_faults
    from gbe.aton_status, (select exists (select from gbe.daemon_runs where running) as live) daemon
    where {MATCHES} and $4 in ('', state) and $5 in ('', number) and number > $6
    order by number limit $7
"""
# Not joined to the states: on a newly filled register, PostgreSQL would compare every aid with every other.
_ENTRIES = "select number, floating, guard_radius_m, mmsi from gbe.register where number = any ($1)"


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
    for row in await connection.fetch(_ENTRIES, list(aids)):
        aids[row["number"]].update(row.items())
    return list(aids.values())
