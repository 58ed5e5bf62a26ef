"""One aid: how it stands now, and its last days in plots."""

from aiohttp import web

from gbe.console.frame.chosen_aids import find_aid
from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit
from gbe.console.page_parts.aid_plots import read_curves, read_past, read_ring
from gbe.figures import aid_days
from gbe.notify import alarms, silences
from gbe.runtime.clock import parse_moment
from gbe.tracking import doubts

page = Page("Now", "/aid", under="/", aid_tab=10)


@page.view()
async def show(visit: Visit) -> web.Response:
    aid = await find_aid(visit)
    number, last_day, days = aid["number"], visit.day(), int(visit.choice("days", "7", "1", "3", "14"))
    past = await read_past(visit, number, last_day, days)
    timeline = past.timeline
    return visit.render(
        "aid.html",
        aid=aid,
        last_day=last_day,
        days=days,
        timeline=timeline,
        curves=await read_curves(visit.db, number, timeline),
        fixes=await read_ring(visit.db, number, timeline, past),
        doubted_runs=past.doubted_runs,
        doubts=(await doubts.doubted_positions(visit.db, number)).rows,
        confirmations=(await doubts.confirmations(visit.db, number)).rows,
        alarms=await alarms.needing_attention(visit.db, number),
        silences=await silences.bearing_on(visit.db, number, aid["group"]),
        outages=await aid_days.latest_outages(visit.db, number),
        delays=await aid_days.ais_delays(visit.db, number, last_day, days),
    )


@page.action("confirm-position", role="operator")
async def confirm_position(visit: Visit) -> Done:
    """The form names the doubt that was on the page, so a newer jump is never confirmed unseen."""
    since = parse_moment(visit.form["since"], visit.situation.zone)
    await doubts.confirm_position(visit.db, visit.query["number"], visit.form["comment"], since)
    return Done("The position is confirmed.")
