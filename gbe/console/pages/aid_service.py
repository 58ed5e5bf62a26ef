"""Taking an aid out of service and putting it back."""

from aiohttp import web

from gbe.console.frame.chosen_aids import find_aid
from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit
from gbe.figures.settled import is_settled
from gbe.register import service
from gbe.register.entries import discontinuations_of_aid

page = Page("Service", "/aid/service", under="/", aid_tab=60)


@page.view()
async def show(visit: Visit) -> web.Response:
    aid = await find_aid(visit)
    return visit.render(
        "aid_service.html",
        aid=aid,
        periods=await discontinuations_of_aid(visit.db, aid["number"]),
        settled=await is_settled(visit.db),
    )


@page.action("discontinue", role="operator")
async def discontinue(visit: Visit) -> Done:
    number, form = visit.query["number"], visit.form
    seasonal = form["kind"] == "seasonal"
    await service.discontinue(visit.db, number, form["comment"], at=form["at"] or None, seasonal=seasonal)
    done = "lifted for the season" if seasonal else "temporarily discontinued"
    return Done(f"Aid {number} is {done}.")


@page.action("re-establish", role="operator")
async def re_establish(visit: Visit) -> Done:
    number = visit.query["number"]
    await service.re_establish(visit.db, number, visit.form["comment"], at=visit.form["at"] or None)
    return Done(f"Aid {number} is re-established.")
