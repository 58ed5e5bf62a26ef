"""An aid's position measurements and communication, day by day (the report's figures 8 and 9)."""

from aiohttp import web

from gbe.console.lookup import find_aid
from gbe.console.page import Page
from gbe.console.visit import Visit
from gbe.store.connection import fetch_table

page = Page("History", "/aid/history", under="/", aid_tab=40)

_DAYS = 30
_HISTORY = f"""
    select * from gbe.communication_history left join gbe.fix_history using (number, date)
    where number = $1 and date between $2::date - {_DAYS - 1} and $2 order by date desc
"""


@page.view()
async def show(visit: Visit) -> web.Response:
    aid, last_day = await find_aid(visit), visit.day()
    table = await fetch_table(visit.db, _HISTORY, aid["number"], last_day)
    if visit.query["format"]:
        return visit.download(table, f"history-{aid['number']}-{last_day}")
    return visit.render("aid_history.html", aid=aid, last_day=last_day, length=_DAYS, days=table.rows)
