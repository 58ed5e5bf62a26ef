"""The lights whose daylight switches need a look."""

from aiohttp import web

from gbe.console.frame.chosen_aids import aid_filter
from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit
from gbe.console.page_parts.availability_address import PATH
from gbe.figures.switching import ORDERS, worst_lights
from gbe.store.listing import ROWS_A_PAGE, groups

page = Page("Switching", "/availability/switching", place=40, under=PATH)


@page.view()
async def show(visit: Visit) -> web.Response:
    last_day, days = visit.day(), int(visit.choice("days", "14", "7", "30"))
    asked = aid_filter(visit), last_day, days, visit.choice("order", *ORDERS)
    if visit.query["format"]:
        return visit.download(await worst_lights(visit.db, *asked), f"switching-{last_day}")
    lights = await worst_lights(visit.db, *asked, visit.offset, ROWS_A_PAGE)
    return visit.render(
        "switching.html", lights=lights.rows, last_day=last_day, days=days, groups=await groups(visit.db)
    )
