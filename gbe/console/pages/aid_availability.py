"""The tab that leads from an aid to its availability."""

from aiohttp import web

from gbe.console.availability_address import PATH
from gbe.console.guard import redirect
from gbe.console.page import Page
from gbe.console.visit import Visit, link

page = Page("Availability", "/aid/availability", under=PATH, aid_tab=30)


@page.view()
async def show(visit: Visit) -> web.Response:
    return redirect(link(PATH, number=visit.query["number"]))
