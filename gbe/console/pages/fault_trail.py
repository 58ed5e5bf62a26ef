"""Who entered and changed what in the fault log."""

from aiohttp import web

from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit
from gbe.faults.listing import trail
from gbe.runtime.tables import named
from gbe.store.listing import ROWS_A_PAGE

page = Page("Trail", "/faults/trail", place=10, under="/faults")


@page.view()
async def show(visit: Visit) -> web.Response:
    if visit.query["format"]:
        return visit.download(await trail(visit.db), "fault-trail")
    entries = await trail(visit.db, offset=visit.offset, limit=ROWS_A_PAGE)
    return visit.render("faults/trail.html", trail=named(entries))
