"""Every change to jobs, inspections, their intervals and the list of causes."""

from aiohttp import web

from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit
from gbe.store.listing import ROWS_A_PAGE, check_number
from gbe.work.jobs import trail

page = Page("Trail", "/work/trail", place=40, under="/work")


@page.view()
async def show(visit: Visit) -> web.Response:
    await check_number(visit.db, number := visit.query["number"].strip() or None)
    if visit.query["format"]:
        return visit.download(await trail(visit.db, number), "work-trail")
    return visit.render(
        "work/trail.html", trail=(await trail(visit.db, number, visit.offset, ROWS_A_PAGE)).rows
    )
