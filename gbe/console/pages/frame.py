"""The frame alone. Pages that do not refresh themselves fetch it, to keep their warnings current."""

from aiohttp import web

from gbe.console.page import Page
from gbe.console.visit import Visit

page = Page("Situation", "/situation")


@page.view()
async def show(visit: Visit) -> web.Response:
    return visit.render("frame.html")
