"""Every correction, and the corrected days that late data has changed."""

from aiohttp import web

from gbe.console.asking import PATH
from gbe.console.page import Page
from gbe.console.visit import ROWS_A_PAGE, Visit
from gbe.store.connection import fetch_table

page = Page("Corrections", "/availability/corrections", place=20, under=PATH)

_TRAIL = "select * from gbe.corrections order by id desc offset $1 limit $2"
_TO_REVIEW = f"select * from gbe.days_to_review order by date, number, field limit {ROWS_A_PAGE}"


@page.view()
async def show(visit: Visit) -> web.Response:
    if visit.query["format"]:
        return visit.download(await fetch_table(visit.db, _TRAIL, 0, None), "corrections")
    return visit.render(
        "corrections.html",
        trail=await visit.db.fetch(_TRAIL, visit.offset, ROWS_A_PAGE),
        to_review=await visit.db.fetch(_TO_REVIEW),
    )
