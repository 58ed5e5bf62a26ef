"""The work list."""

import asyncio

from aiohttp import web

from gbe.console.frame.chosen_aids import aid_filter
from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit, attachment
from gbe.errors import UserError
from gbe.store.listing import ROWS_A_PAGE, groups
from gbe.work.exporting import as_gpx, as_table
from gbe.work.jobs import known_assignees
from gbe.work.ranking import NEARBY_NM, NEEDS, WorkSearch, work_list

page = Page("Work", "/work", place=23)


def _miles(text: str) -> float:
    try:
        return float(text.replace(",", ".")) if text.strip() else NEARBY_NM
    except ValueError:
        raise UserError(f"within must be a number of nautical miles, not {text!r}") from None


@page.view()
async def show(visit: Visit) -> web.Response:
    query = visit.query
    need = visit.choice("need", "", *NEEDS)
    search = WorkSearch(aid_filter(visit), need, query["assigned_to"], query["near"], _miles(query["within"]))
    entries = await work_list(visit.db, search)
    stem = f"work-{visit.situation.today}"
    if query["format"] == "gpx":
        response = attachment(as_gpx(entries), stem, "gpx")
        response.content_type = "application/gpx+xml"
        return response
    if query["format"]:
        return await asyncio.to_thread(visit.download, as_table(entries, visit.situation.zone), stem)
    return visit.render(
        "work/list.html",
        entries=entries if query["whole"] else entries[visit.offset : visit.offset + ROWS_A_PAGE],
        total=len(entries),
        search=search,
        needs={name: need.words for name, need in NEEDS.items()},
        assignees=await known_assignees(visit.db),
        groups=await groups(visit.db),
    )
