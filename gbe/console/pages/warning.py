"""The draft of a navigational warning, and of its cancellation."""

from aiohttp import web

from gbe.broadcast.warning_draft import HOW_TO_USE, draft_warning
from gbe.console.frame.chosen_aids import find_aid
from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit

page = Page("Warning", "/warning", place=30, under="/faults")


@page.view()
async def show(visit: Visit) -> web.Response:
    aid = await find_aid(visit) if visit.query["number"] else None
    draft = None if aid is None else await draft_warning(visit.db, aid["number"])
    return visit.render("faults/warning.html", aid=aid, draft=draft, how_to_use=HOW_TO_USE)
