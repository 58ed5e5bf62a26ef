"""The report of discontinuations."""

import asyncio

from aiohttp import web

from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit
from gbe.console.page_parts.availability_address import PATH, days_asked, shortest_span
from gbe.errors import UserError
from gbe.figures.out_of_service import KINDS, PeriodsAsked, periods, totals_by_kind
from gbe.store.listing import ROWS_A_PAGE, check_number, groups

page = Page("Discontinuations", "/availability/discontinuations", place=30, under=PATH)


@page.view()
async def show(visit: Visit) -> web.Response:
    query, known_groups = visit.query, await groups(visit.db)
    try:
        first, last = days_asked(visit, "%Y")
    except UserError as error:
        visit.problem = str(error)
        return visit.render("discontinuations.html", status=400, typed=query, groups=known_groups)
    number, kind = query["number"].strip() or None, visit.choice("kind", "", *KINDS) or None
    await check_number(visit.db, number)
    asked = PeriodsAsked(
        first,
        last,
        number,
        query["group"] or None,
        kind,
        bool(visit.choice("open", "", "yes")),
        query["district"],
        query["owner"],
    )
    if query["format"]:
        return await asyncio.to_thread(visit.download, await periods(visit.db, asked), "discontinuations")
    return visit.render(
        "discontinuations.html",
        typed={**query, **(shortest_span(first, last) if first and last else {})},
        groups=known_groups,
        periods=(await periods(visit.db, asked, visit.offset, ROWS_A_PAGE)).rows,
        totals=await totals_by_kind(visit.db, asked),
    )
