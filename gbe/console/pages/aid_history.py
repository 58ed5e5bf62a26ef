"""An aid's communication, position measurements, heel and switching, day by day (the report's figures 8 and 9)."""

from aiohttp import web

from gbe.console.frame.chosen_aids import find_aid
from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit
from gbe.figures import aid_days

page = Page("History", "/aid/history", under="/", aid_tab=40)

_DAYS = 30


@page.view()
async def show(visit: Visit) -> web.Response:
    aid, last_day = await find_aid(visit), visit.day()
    table = await aid_days.history(visit.db, aid["number"], last_day, _DAYS)
    if visit.query["format"]:
        return visit.download(table, f"history-{aid['number']}-{last_day}")
    return visit.render(
        "aid_history.html",
        aid=aid,
        last_day=last_day,
        length=_DAYS,
        days=table.rows,
        heel_spread=await aid_days.heel_spread(visit.db, aid["number"], last_day, _DAYS),
    )
