"""GBE itself: its uptime, its links, and where the AIS chain loses messages."""

from datetime import timedelta

from aiohttp import web

from gbe.console.page import Page
from gbe.console.visit import Visit

page = Page("System", "/system", place=70)

_DAYS = 7
_RUNS = "select * from gbe.daemon_runs order by began desc limit 5"
_LINK_CHANGES = "select * from gbe.link_changes order by at desc, link limit 10"
_UPTIME = "select * from gbe.gbe_uptime where date >= $1 order by date desc"
_LOSSES = "select * from gbe.ais_losses($1, gbe.today()) order by date desc nulls first"
_LOSING_AIDS = """
    select number, name, lost.* from gbe.register join (
        select number as aid, sum(composed - sent) as unsent, sum(nacked) as nacked,
               sum(timed_out) as timed_out
        from gbe.ais_chain where date >= $1 and composed - sent + nacked + timed_out > 0 group by number
        order by sum(composed - sent + nacked + timed_out) desc, number limit 10
    ) lost on aid = number
    order by unsent + nacked + timed_out desc, number
"""


@page.view()
async def show(visit: Visit) -> web.Response:
    since = visit.situation.today - timedelta(_DAYS - 1)
    return visit.render(
        "system.html",
        days=_DAYS,
        runs=await visit.db.fetch(_RUNS),
        links=await visit.db.fetch("select * from gbe.link_status order by link"),
        link_changes=await visit.db.fetch(_LINK_CHANGES),
        uptime=await visit.db.fetch(_UPTIME, since),
        losses=await visit.db.fetch(_LOSSES, since),
        losing_aids=await visit.db.fetch(_LOSING_AIDS, since),
    )
