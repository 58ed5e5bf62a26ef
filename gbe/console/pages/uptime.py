"""GBE's own uptime by day (the report's table 2), and its corrections."""

from aiohttp import web

from gbe.console.frame.page import Done, Page
from gbe.console.frame.typed_durations import typed_duration_ms
from gbe.console.frame.visit import BadFields, Visit
from gbe.figures import corrections
from gbe.figures.dates import parse_day
from gbe.health import history

page = Page("Uptime", "/system/uptime", place=10, under="/system")


@page.view()
async def show(visit: Visit) -> web.Response:
    if visit.query["format"]:
        return visit.download(await history.all_uptime(visit.db), "uptime")
    days = await history.page_of_uptime(visit.db, visit.offset)
    return visit.render("uptime.html", days=days, trail=await corrections.uptime_trail(visit.db))


@page.action("correct", role="operator")
async def correct(visit: Visit) -> Done:
    if not visit.form["correction"].strip():
        raise BadFields({"correction": "give a duration, or 0 to withdraw a correction"})
    day, correction_ms = parse_day(visit.form["date"]), typed_duration_ms(visit.form, "correction")
    await corrections.correct_uptime(visit.db, day, correction_ms, visit.form["comment"])
    return Done(f"The uptime of {day} is corrected.")
