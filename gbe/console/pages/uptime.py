"""GBE's own uptime by day (the report's table 2), and its corrections."""

from aiohttp import web

from gbe.console.page import Done, Page
from gbe.console.visit import ROWS_A_PAGE, Visit
from gbe.figures.dates import parse_day
from gbe.figures.durations import parse_duration_ms
from gbe.store.connection import fetch_table

page = Page("Uptime", "/system/uptime", place=10, under="/system")

_DAYS = f"""
    select * from gbe.gbe_uptime where (select gbe.today()) - date - $1 between 0 and {ROWS_A_PAGE - 1}
    order by date desc
"""
_TRAIL = f"select * from gbe.corrections where number is null order by id desc limit {ROWS_A_PAGE}"


@page.view()
async def show(visit: Visit) -> web.Response:
    if visit.query["format"]:
        return visit.download(
            await fetch_table(visit.db, "select * from gbe.gbe_uptime order by date"), "uptime"
        )
    days = await visit.db.fetch(_DAYS, visit.offset)
    return visit.render("uptime.html", days=days, trail=await visit.db.fetch(_TRAIL))


@page.action("correct", role="operator")
async def correct(visit: Visit) -> Done:
    day, correction_ms = parse_day(visit.form["date"]), parse_duration_ms(visit.form["correction"])
    await visit.db.execute("select gbe.correct_uptime($1, $2, $3)", day, correction_ms, visit.form["comment"])
    return Done(f"The uptime of {day} is corrected.")
