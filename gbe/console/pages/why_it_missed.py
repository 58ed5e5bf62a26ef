"""The outages and not-known stretches behind the figure of any aid or leading line, for any period."""

import asyncio

from aiohttp import web

from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit
from gbe.console.page_parts.availability_address import PATH, WHY_PATH, days_asked, shortest_span
from gbe.errors import UserError
from gbe.figures.losses import wording
from gbe.figures.losses.breakdown import break_down
from gbe.figures.selection import Selection, with_open_ends_closed
from gbe.figures.settled import is_settled

page = Page("Why it missed", WHY_PATH, place=5, under=PATH)


@page.view()
async def show(visit: Visit) -> web.Response:
    number, typed, breakdown = visit.query["number"].strip(), dict(visit.query), None
    try:
        days = await with_open_ends_closed(visit.db, Selection(None, *days_asked(visit, "%Y")))
        assert days.first_day and days.last_day
        typed |= shortest_span(days.first_day, days.last_day)
        if number:
            breakdown = await break_down(visit.db, number, days.first_day, days.last_day)
    except UserError as error:
        visit.problem = str(error)
    if breakdown and visit.query["format"]:
        table = wording.as_table(breakdown, visit.situation.zone)
        return await asyncio.to_thread(visit.download, table, f"why-{number}-{typed['from']}-{typed['to']}")
    return visit.render(
        "why_it_missed.html",
        status=400 if visit.problem else 200,
        typed=typed,
        breakdown=breakdown,
        wording=wording,
        settled=await is_settled(visit.db),
    )
