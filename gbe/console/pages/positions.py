"""How far each aid's last fix lies from its assigned position (the report's figure 7)."""

from aiohttp import web

from gbe.console.frame.chosen_aids import aid_filter
from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit
from gbe.store.listing import ROWS_A_PAGE, groups
from gbe.tracking.present_states import position_offsets

page = Page("Positions", "/positions", place=25)


@page.view()
async def show(visit: Visit) -> web.Response:
    if visit.query["format"]:
        return visit.download(await position_offsets(visit.db, aid_filter(visit)), "positions")
    table = await position_offsets(visit.db, aid_filter(visit), visit.offset, ROWS_A_PAGE)
    return visit.render("positions.html", rows=table.rows, groups=await groups(visit.db))
