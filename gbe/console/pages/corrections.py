"""Every correction, and the corrected days that late data has changed."""

from aiohttp import web

from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit
from gbe.console.page_parts.availability_address import PATH
from gbe.figures import corrections
from gbe.store.listing import ROWS_A_PAGE

page = Page("Corrections", "/availability/corrections", place=20, under=PATH)


@page.view()
async def show(visit: Visit) -> web.Response:
    if visit.query["format"]:
        return visit.download(await corrections.trail(visit.db), "corrections")
    return visit.render(
        "corrections.html",
        trail=(await corrections.trail(visit.db, visit.offset, ROWS_A_PAGE)).rows,
        to_review=await corrections.days_to_review(visit.db),
    )
