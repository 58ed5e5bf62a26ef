"""Taking an aid out of service and putting it back."""

from aiohttp import web

from gbe.console.lookup import find_aid
from gbe.console.page import Done, Page
from gbe.console.visit import Visit
from gbe.register import service

page = Page("Service", "/aid/service", under="/", aid_tab=60)

_PERIODS = "select * from gbe.discontinuations where number = $1 order by began desc"


@page.view()
async def show(visit: Visit) -> web.Response:
    aid = await find_aid(visit)
    return visit.render(
        "aid_service.html",
        aid=aid,
        periods=await visit.db.fetch(_PERIODS, aid["number"]),
        settled=await visit.db.fetchval("select gbe.is_settled()"),
    )


@page.action("discontinue", role="operator")
async def discontinue(visit: Visit) -> Done:
    number, form = visit.query["number"], visit.form
    seasonal = form["kind"] == "seasonal"
    await service.discontinue(visit.db, number, form["comment"], at=form["at"] or None, seasonal=seasonal)
    done = "lifted for the season" if seasonal else "temporarily discontinued"
    return Done(f"Aid {number} is {done}.", unsettles=True)


@page.action("re-establish", role="operator")
async def re_establish(visit: Visit) -> Done:
    number = visit.query["number"]
    await service.re_establish(visit.db, number, visit.form["comment"], at=visit.form["at"] or None)
    return Done(f"Aid {number} is re-established.", unsettles=True)
