"""An aid's reported faults."""

from aiohttp import web

from gbe.console.frame.chosen_aids import find_aid
from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit
from gbe.console.page_parts.fault_form import enter_fault
from gbe.faults.kinds import KINDS
from gbe.faults.listing import FaultSearch, matching_faults
from gbe.store.listing import ROWS_A_PAGE

page = Page("Faults", "/aid/faults", under="/faults", aid_tab=55)


@page.view()
async def show(visit: Visit) -> web.Response:
    aid = await find_aid(visit)
    table = await matching_faults(visit.db, FaultSearch(number=aid["number"]), visit.offset, ROWS_A_PAGE)
    return visit.render("faults/of_aid.html", aid=aid, faults=table.rows, kinds=KINDS)


@page.action("add", role="operator")
async def add(visit: Visit) -> Done:
    return await enter_fault(visit, visit.query["number"])
