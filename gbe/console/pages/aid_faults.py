"""An aid's reported faults."""

from aiohttp import web

from gbe.console.chosen_aids import find_aid
from gbe.console.fault_form import enter_fault
from gbe.console.page import Done, Page
from gbe.console.visit import Visit
from gbe.register.faults.kinds import KINDS
from gbe.register.faults.listing import FaultSearch, matching_faults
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
