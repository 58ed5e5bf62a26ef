"""An aid's sessions, as they came."""

from aiohttp import web

from gbe.console.lookup import find_aid
from gbe.console.page import Page
from gbe.console.visit import ROWS_A_PAGE, Visit

page = Page("Sessions", "/aid/sessions", under="/", aid_tab=50)

# A backlog of weeks can come in one session.
_SHOWN_CHARACTERS = 4000
_SESSIONS = f"""
    select arrived, completed, statuses, unreadable, clock_offset_ms, replayed,
           left(raw, {_SHOWN_CHARACTERS}) as raw, length(raw) - {_SHOWN_CHARACTERS} as left_out
    from gbe.sessions
    where number = $1 and arrived < $2 order by arrived desc offset $3 limit {ROWS_A_PAGE}
"""


@page.view()
async def show(visit: Visit) -> web.Response:
    aid, day = await find_aid(visit), visit.day()
    before = await visit.db.fetchval("select gbe.day_start($1::date + 1)", day)
    sessions = await visit.db.fetch(_SESSIONS, aid["number"], before, visit.offset)
    return visit.render("aid_sessions.html", aid=aid, day=day, sessions=sessions)
