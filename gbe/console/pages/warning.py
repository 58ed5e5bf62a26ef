"""The draft of a navigational warning, and recording that it was sent."""

from aiohttp import web

from gbe.broadcast.warning_draft import HOW_TO_USE, draft_warning, warning_facts
from gbe.broadcast.warning_lists import in_force_for
from gbe.broadcast.warning_record import issue_warning
from gbe.console.frame.chosen_aids import find_aid
from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit
from gbe.console.page_parts.warning_form import recorded, sent_in_form

page = Page("Draft a warning", "/warning", place=31, under="/faults")


@page.view()
async def show(visit: Visit) -> web.Response:
    if not visit.query["number"]:
        return visit.render("faults/warning.html", aid=None, draft=None)
    aid = await find_aid(visit)
    return visit.render(
        "faults/warning.html",
        aid=aid,
        draft=await draft_warning(visit.db, aid["number"]),
        troubles=(await warning_facts(visit.db, aid["number"]))["troubles"],
        in_force=await in_force_for(visit.db, aid["number"]),
        settings=visit.site.settings.warnings,
        how_to_use=HOW_TO_USE,
    )


@page.action("issue", role="operator")
async def issue(visit: Visit) -> Done:
    number = (await find_aid(visit))["number"]
    return await recorded(visit, await issue_warning(visit.db, number, await sent_in_form(visit, number)))
