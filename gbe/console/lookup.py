"""The aid that a page is about."""

import asyncpg

from gbe.console.visit import NotFound, Visit

_AID = """
    select r.*, s.state, s.light as light_now, s.heel as heel_now, s.location as location_now, s.in_contact,
           s.last_contact, s.volts, s.temperature_c, s.heel_deg, s.racon
    from gbe.register r left join gbe.aton_status s on s.number = r.number and s.number = $1
    where r.number = $1
"""


async def find_aid(visit: Visit) -> asyncpg.Record:
    """Its entry and its present state. A retired aid has no state."""
    aid = await visit.db.fetchrow(_AID, visit.query["number"])
    if aid is None:
        raise NotFound(f"there is no aid numbered {visit.query['number']!r}")
    return aid
