"""How the aids stand now, as the database shows it.

`states` are those of gbe.aton_status, the most urgent first.
"""

from collections.abc import Sequence

from asyncpg import Record

from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table
from gbe.store.listing import BY_NUMBER, MATCHES, OWN_FIRST, ROWS_A_PAGE, Search

_AID = """
    select r.*, s.state, s.light as light_now, s.heel as heel_now, s.location as location_now, s.in_contact,
           s.last_contact, s.volts, s.temperature_c, s.heel_deg, s.racon as racon_now, s.light_degraded,
           s.reported_faults,
           s.last_contact is null and r.logged_since is not null as logged
    from gbe.register r left join gbe.aton_status s on s.number = r.number and s.number = $1
    where r.number = $1
"""
_COUNTS = f"select state, count(*), count(*) filter (where {MATCHES}) from gbe.aton_status group by state"
_LIST = f"""
    with lasting as materialized (
        select id, number, kind, began, acknowledged_by, detail from gbe.alarms where active and aids is null)
    select s.*, alarm.id as alarm_id, alarm.began, alarm.acknowledged_by, alarm.detail
    from (select *, row_number() over () as place from (
              select * from gbe.aton_status where {MATCHES} and state = any ($4)
              order by {OWN_FIRST}, array_position($4, state), {BY_NUMBER} offset $5 limit {ROWS_A_PAGE}) page) s
    left join lateral (
        select * from lasting a
        where a.number = s.number and a.kind = any (
            case s.last_known_state when 'fault_reported' then '{{reported_fault,racon_down}}'
                                    when 'equipment_down' then '{{racon_down}}'
                                    when 'unknown' then '{{position_doubted,no_report}}'
                                    when 'heel' then '{{heel,heel_limit}}'
                                    else array[s.last_known_state] end)
        order by began desc limit 1
    ) alarm on true
    order by place
"""
_MAP = f"""
    select number, name, state, latitude, longitude from gbe.aton_status
    where {MATCHES} and state = any ($4) order by array_position($4, state) desc
"""
# A buoy that is reported missing may have a last fix from before, which says nothing of where it is.
_ASTRAY = """
    select s.number, r.guard_radius_m as ring_m, s.fix_time,
           case when s.location = 'out' and (select distance_m > r.guard_radius_m from gbe.position_offsets o
                                             where o.number = s.number)
                then array[s.fix_latitude, s.fix_longitude] end as fix,
           case when d.latitude is not null then array[d.latitude, d.longitude] end as doubted
    from gbe.aton_status s join gbe.register r using (number) left join gbe.doubted_positions d using (number)
    where (s.location = 'out' or s.position_doubt is not null) and r.status = 'in service' order by s.number
"""
_OFFSETS = f"""
    select o.*, s.location, s.state, s.position_doubt
    from gbe.position_offsets o
    join (select number, location, state, position_doubt from gbe.aton_status where {MATCHES}) s using (number)
    where o.floating and s.state not in ('discontinued', 'seasonal')
    order by {OWN_FIRST}, s.location <> 'out', s.position_doubt is null, distance_m / guard_radius_m desc, number
    offset $4 limit $5
"""
_REPORTED = f"""
    select number, name, array_agg(distinct kind) as reported_faults from gbe.faults f
    where ended is null and not withdrawn and exists (select from gbe.register where number = f.number and not retired)
    group by number, name order by {BY_NUMBER}
"""


async def aid_with_state(connection: Connection, number: str) -> Record | None:
    """Its entry and its present state. A retired aid has no state."""
    return await connection.fetchrow(_AID, number)


async def state_counts(connection: Connection, search: Search) -> list[Record]:
    """Each state, how many aids are in it, and how many of those match."""
    return await connection.fetch(_COUNTS, *search)


async def aids_in_states(
    connection: Connection, search: Search, states: Sequence[str], offset: int
) -> list[Record]:
    """A page of them, each with the active alarm of its state."""
    return await connection.fetch(_LIST, *search, states, offset)


async def places_in_states(connection: Connection, search: Search, states: Sequence[str]) -> list[Record]:
    """The most urgent come last, so that a map draws them on top."""
    return await connection.fetch(_MAP, *search, states)


async def aids_astray(connection: Connection) -> list[Record]:
    """Those off position or doubted. `fix` is the last believed one, if that is outside the ring."""
    return await connection.fetch(_ASTRAY)


async def aids_with_open_faults(connection: Connection) -> list[Record]:
    return await connection.fetch(_REPORTED)


async def position_offsets(
    connection: Connection, search: Search, offset: int = 0, limit: int | None = None
) -> Table:
    """Of floating aids in service: those off position, then the doubted, and then the furthest out in its ring.

    A doubted buoy's last believed fix is old, and says nothing of how far it has gone since.
    """
    return await fetch_table(connection, _OFFSETS, *search, offset, limit)
