"""The tab that leads from an aid to its availability."""

from aiohttp import web

from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit, link
from gbe.console.page_parts.availability_address import PATH
from gbe.console.sign_in.guard import redirect

page = Page("Availability", "/aid/availability", under=PATH, aid_tab=30)


@page.view()
async def show(visit: Visit) -> web.Response:
    return redirect(link(PATH, number=visit.query["number"]))
