"""The inspections that are due, the intervals of the categories, and uploading a list of visits."""

from aiohttp import web

from gbe.console.frame.chosen_aids import aid_filter
from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit
from gbe.console.page_parts.work_forms import edited_fields, record_visit
from gbe.console.upload.steps import Upload
from gbe.runtime.tables import named
from gbe.store.listing import ROWS_A_PAGE, groups
from gbe.tables.plan import Plan
from gbe.tables.reading import TableContents
from gbe.work import inspections
from gbe.work.inspection_files import INSPECTIONS, apply_inspection_import, plan_inspection_import

page = Page("Inspections", "/work/inspections", place=20, under="/work")

_UPLOAD_PATH = f"{page.path}/upload"
_CATEGORIES = {f"category_{category}": category for category in (1, 2, 3)}


@page.view()
async def show(visit: Visit) -> web.Response:
    search, everything = aid_filter(visit), visit.choice("show", "", "all") == "all"
    if visit.query["format"]:
        table = await inspections.due_inspections(visit.db, search, everything=everything)
        return visit.download(table, "inspections-due")
    table = await inspections.due_inspections(
        visit.db, search, everything=everything, offset=visit.offset, limit=ROWS_A_PAGE
    )
    intervals = {row["category"]: row["every"] for row in named(await inspections.list_intervals(visit.db))}
    return visit.render(
        "work/inspections.html", rows=table.rows, intervals=intervals, groups=await groups(visit.db)
    )


@page.action("visit", role="operator")
async def add_visit(visit: Visit) -> Done:
    return await record_visit(visit, visit.form["number"].strip())


@page.action("intervals", role="administrator")
async def set_intervals(visit: Visit) -> Done:
    for name, every in edited_fields(visit.form, _CATEGORIES).items():
        await inspections.set_interval(visit.db, every, category=_CATEGORIES[name])
    return Done("The intervals are stored.")


async def _enter(visit: Visit, contents: TableContents, dry_run: bool) -> tuple[Plan, list[str]]:
    if dry_run:
        return await plan_inspection_import(visit.db, contents), []
    return await apply_inspection_import(visit.db, contents, skip_bad=bool(visit.form["skip_bad"])), []


_UPLOAD = Upload(INSPECTIONS, "work/upload.html", _enter, "inspection-changes")


@page.view(_UPLOAD_PATH, role="operator")
async def show_upload(visit: Visit) -> web.Response:
    return await _UPLOAD.show(visit)


@page.action("upload", role="operator", path=_UPLOAD_PATH)
async def upload(visit: Visit) -> Done | web.Response:
    done = await _UPLOAD.act(visit)
    return done._replace(then=page.path) if isinstance(done, Done) else done
