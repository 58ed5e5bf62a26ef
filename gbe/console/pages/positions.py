"""How far each aid's last fix lies from its assigned position (the report's figure 7)."""

from aiohttp import web

from gbe.console.filtering import MATCHES, aid_filter, groups
from gbe.console.page import Page
from gbe.console.visit import ROWS_A_PAGE, Visit
from gbe.store.connection import fetch_table

page = Page("Positions", "/positions", place=25)

_OFFSETS = f"""
    select o.*, s.location, s.state
    from gbe.position_offsets o
    join (select number, location, state from gbe.aton_status where {MATCHES}) s using (number)
    where o.floating and s.state not in ('discontinued', 'seasonal')
    order by distance_m / guard_radius_m desc, number offset $4 limit $5
"""


@page.view()
async def show(visit: Visit) -> web.Response:
    if visit.query["format"]:
        return visit.download(await fetch_table(visit.db, _OFFSETS, *aid_filter(visit), 0, None), "positions")
    rows = await visit.db.fetch(_OFFSETS, *aid_filter(visit), visit.offset, ROWS_A_PAGE)
    return visit.render("positions.html", rows=rows, groups=await groups(visit.db))
