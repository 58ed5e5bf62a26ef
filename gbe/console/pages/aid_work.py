"""An aid's jobs, visits and interval between inspections."""

from aiohttp import web

from gbe.console.frame.chosen_aids import find_aid
from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import NotFound, Visit, link, whole_number
from gbe.console.page_parts.work_forms import edited_fields, record_visit
from gbe.runtime.tables import named
from gbe.store.listing import ROWS_A_PAGE
from gbe.work import inspections, jobs

page = Page("Work", "/aid/work", under="/work", aid_tab=57)


async def _chosen_id(visit: Visit) -> int:
    inspection_id = whole_number("inspection", visit.query["inspection"], inspections.LARGEST_ID)
    found = await inspections.find_inspection(visit.db, inspection_id)
    if found is None or found["number"] != visit.query["number"]:
        raise NotFound(f"aid {visit.query['number']} has no inspection {inspection_id}")
    return inspection_id


@page.view()
async def show(visit: Visit) -> web.Response:
    aid = await find_aid(visit)
    number = aid["number"]
    intervals = named(await inspections.list_intervals(visit.db))
    chosen = visit.query["inspection"] and await inspections.find_inspection(
        visit.db, await _chosen_id(visit)
    )
    return visit.render(
        "work/of_aid.html",
        aid=aid,
        troubles=await jobs.troubles_of_aid(visit.db, number, visit.offset, ROWS_A_PAGE),
        visits=(await inspections.list_inspections(visit.db, number, with_withdrawn=True)).rows,
        chosen=chosen,
        next_visit=await inspections.next_inspection(visit.db, number),
        own_interval=next((row["every"] for row in intervals if row["number"] == number), ""),
        trail=(await jobs.trail(visit.db, number, limit=ROWS_A_PAGE)).rows,
    )


@page.action("visit", role="operator")
async def add_visit(visit: Visit) -> Done:
    return await record_visit(visit, visit.query["number"])


@page.action("change", role="operator")
async def change_visit(visit: Visit) -> Done:
    button = visit.form["button"]
    columns: dict[str, object] = dict(edited_fields(visit.form, inspections.FIELDS))
    if button in ("withdrawn", "restored"):
        columns["withdrawn"] = button == "withdrawn"
    await inspections.change_inspection(visit.db, await _chosen_id(visit), columns, visit.form["reason"])
    done = button if "withdrawn" in columns else "changed"
    return Done(f"The visit is {done}.", link(page.path, number=visit.query["number"]))


@page.action("interval", role="administrator")
async def set_interval(visit: Visit) -> Done:
    if edited_fields(visit.form, ["every"]):
        await inspections.set_interval(visit.db, visit.form["every"], number=visit.query["number"])
    return Done("The interval is stored.")
