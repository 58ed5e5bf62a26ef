"""The frame alone. Pages that do not refresh themselves fetch it, to keep their warnings current."""

from aiohttp import web

from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit

page = Page("Situation", "/situation")


@page.view()
async def show(visit: Visit) -> web.Response:
    return visit.render("frame.html")
