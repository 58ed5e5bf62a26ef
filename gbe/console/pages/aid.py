"""One aid: how it stands now, and its last days in plots."""

from aiohttp import web

from gbe.console.lookup import find_aid
from gbe.console.page import Page
from gbe.console.plots import read_curve, read_ring
from gbe.console.timeline import read_timeline
from gbe.console.visit import Visit

page = Page("Now", "/aid", under="/", aid_tab=10)

_ALARMS = (
    "select * from gbe.alarms where number = $1 and needs_attention order by active desc, began desc limit 10"
)
_OUTAGES = "select * from gbe.outages where number = $1 order by began desc limit 10"
_DELAYS = """
    select * from gbe.communication_history
    where number = $1 and date between $2::date - $3::integer + 1 and $2 and ais_delay_mean_ms is not null
    order by date desc
"""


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
        alarms=await visit.db.fetch(_ALARMS, number),
        outages=await visit.db.fetch(_OUTAGES, number),
        delays=await visit.db.fetch(_DELAYS, number, last_day, days),
    )
