"""GBE itself: its uptime, its links, and where the AIS chain loses messages."""

from datetime import timedelta

from aiohttp import web

from gbe.broadcast.losses import losing_aids, losses_by_day
from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit
from gbe.health import history

page = Page("System", "/system", place=70)

_DAYS = 7


@page.view()
async def show(visit: Visit) -> web.Response:
    since = visit.situation.today - timedelta(_DAYS - 1)
    return visit.render(
        "system.html",
        days=_DAYS,
        runs=await history.latest_runs(visit.db),
        links=await history.links(visit.db),
        link_changes=await history.latest_link_changes(visit.db),
        uptime=await history.uptime_since(visit.db, since),
        losses=await losses_by_day(visit.db, since),
        losing_aids=await losing_aids(visit.db, since),
    )
