"""An aid's readings over months: each day's lowest and highest, which outlive the journal."""

from datetime import timedelta

from aiohttp import web

from gbe.console.frame.chosen_aids import find_aid
from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit
from gbe.console.page_parts.aid_plots import read_daily_curves

page = Page("Readings", "/aid/readings", under="/", aid_tab=25)


@page.view()
async def show(visit: Visit) -> web.Response:
    aid, last_day, days = await find_aid(visit), visit.day(), int(visit.choice("days", "90", "30", "365"))
    timeline, curves = await read_daily_curves(visit, aid["number"], last_day - timedelta(days - 1), last_day)
    return visit.render(
        "aid_readings.html", aid=aid, last_day=last_day, days=days, timeline=timeline, curves=curves
    )
