"""One aid: how it stands now, and its last days in plots."""

from aiohttp import web

from gbe.console.aid_plots import read_curve, read_ring, read_timeline
from gbe.console.chosen_aids import find_aid
from gbe.console.page import Page
from gbe.console.visit import Visit
from gbe.figures import aid_days
from gbe.notify import alarms

page = Page("Now", "/aid", under="/", aid_tab=10)


@page.view()
async def show(visit: Visit) -> web.Response:
    aid = await find_aid(visit)
    number, last_day, days = aid["number"], visit.day(), int(visit.choice("days", "7", "1", "3", "14"))
    timeline = await read_timeline(visit, number, last_day, days)
    return visit.render(
        "aid.html",
        aid=aid,
        last_day=last_day,
        days=days,
        timeline=timeline,
        battery=await read_curve(visit.db, number, "volts", timeline),
        heel=await read_curve(visit.db, number, "heel_deg", timeline),
        fixes=await read_ring(visit.db, number, timeline),
        alarms=await alarms.needing_attention(visit.db, number),
        outages=await aid_days.latest_outages(visit.db, number),
        delays=await aid_days.ais_delays(visit.db, number, last_day, days),
    )
