"""An aid's sessions, as they came."""

from aiohttp import web

from gbe.console.frame.chosen_aids import find_aid
from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit
from gbe.tracking.past_reports import sessions_until

page = Page("Sessions", "/aid/sessions", under="/", aid_tab=50)


@page.view()
async def show(visit: Visit) -> web.Response:
    aid, day = await find_aid(visit), visit.day()
    sessions = await sessions_until(visit.db, aid["number"], day, visit.offset)
    return visit.render("aid_sessions.html", aid=aid, day=day, sessions=sessions)
