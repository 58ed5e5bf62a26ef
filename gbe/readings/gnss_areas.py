"""The area of a gnss_trouble alarm, and where its aids lie in it."""

from asyncpg import Record

from gbe.store.connection import Connection

_MOST_AIDS = 500
_AIDS = f"""
    select r.number, g.distance_m, g.bearing_deg
    from gbe.register r, gbe_store.geodesic($2, $3, r.latitude, r.longitude) g
    where r.number in (select unnest(aids) from gbe.alarms where id = $1) order by r.number limit {_MOST_AIDS}
"""


async def area_of_alarm(connection: Connection, alarm_id: int) -> Record | None:
    """None for an alarm of any other kind."""
    return await connection.fetchrow("select * from gbe.gnss_areas where alarm_id = $1", alarm_id)


async def aids_in(connection: Connection, area: Record) -> list[Record]:
    """Each one's number, and its distance and bearing from the centre."""
    return await connection.fetch(_AIDS, area["alarm_id"], area["latitude"], area["longitude"])
