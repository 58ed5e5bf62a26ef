"""The frame alone. Pages that do not refresh themselves fetch it, to keep warnings and an aid's state current."""

from aiohttp import web

from gbe.console.frame.chosen_aids import find_aid
from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit

page = Page("Situation", "/situation")


@page.view()
async def show(visit: Visit) -> web.Response:
    return visit.render("frame.html", aid=await find_aid(visit) if visit.query["number"] else None)
