"""Taking an aid out of service and putting it back, and the records of that, past or planned."""

from typing import Any

from aiohttp import web

from gbe.console.frame.chosen_aids import find_aid
from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit, link, whole_number
from gbe.console.page_parts.previews import done_or_previewed
from gbe.errors import UserError
from gbe.figures.settled import is_settled
from gbe.register import service
from gbe.register.entries import discontinuations_of_aid

page = Page("Service", "/aid/service", under="/", aid_tab=60)


@page.view()
async def show(visit: Visit, moved: list[dict[str, Any]] | None = None) -> web.Response:
    aid = await find_aid(visit)
    periods = await discontinuations_of_aid(visit.db, aid["number"])
    return visit.render(
        "aid_service.html",
        aid=aid,
        periods=periods,
        chosen=next((period for period in periods if str(period["id"]) == visit.query["period"]), None),
        trail=(await service.period_trail(visit.db, number=aid["number"])).rows[::-1],
        settled=await is_settled(visit.db),
        moved=moved,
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


@page.action("add", role="operator")
async def add(visit: Visit) -> Done | web.Response:
    number, form = visit.query["number"], visit.form

    async def record() -> Done:
        began, ended = form["began"] or None, form["ended"] or None
        await service.add_periods(visit.db, [number], form["kind"], form["comment"], began=began, ended=ended)
        return Done("The time out of service is recorded.")

    return await done_or_previewed(visit, record, show)


async def _chosen_id(visit: Visit) -> int:
    period_id = whole_number("period", visit.query["period"], service.LARGEST_ID)
    period = await service.find_period(visit.db, period_id)
    if period and period["number"] != visit.query["number"]:
        raise UserError(f"time out of service {period_id} belongs to aid {period['number']}")
    return period_id


@page.action("change", role="operator")
async def change(visit: Visit) -> Done | web.Response:
    period_id, form = await _chosen_id(visit), visit.form
    # A field left as the form showed it must not undo what a colleague has changed since.
    columns = {
        name: form[name] or None
        for name in ("kind", "began", "ended", "comment")
        if name in form and form[name].split() != form[f"{name}-was"].split()
    }

    async def store() -> Done:
        await service.change_periods(visit.db, [period_id], columns, form["reason"])
        done = "changed" if columns else "unchanged"
        return Done(f"Record {period_id} is {done}.", link(page.path, number=visit.query["number"]))

    return await done_or_previewed(visit, store, show)


@page.action("withdraw", role="operator")
async def withdraw(visit: Visit) -> Done | web.Response:
    period_id = await _chosen_id(visit)

    async def store() -> Done:
        await service.withdraw_periods(visit.db, [period_id], visit.form["reason"])
        return Done(f"Record {period_id} is withdrawn.", link(page.path, number=visit.query["number"]))

    return await done_or_previewed(visit, store, show)
