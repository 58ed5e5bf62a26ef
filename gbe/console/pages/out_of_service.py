"""Every time out of service, the form that records one for a whole group, and uploading a list of them."""

from typing import Any

from aiohttp import web

from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit
from gbe.console.page_parts.previews import done_or_previewed
from gbe.console.upload.steps import Upload
from gbe.register import service
from gbe.register.service_files import OUT_OF_SERVICE, apply_service_import, plan_service_import
from gbe.store.listing import ROWS_A_PAGE, groups
from gbe.tables.plan import Plan
from gbe.tables.reading import TableContents

page = Page("Out of service", "/register/out-of-service", place=5, under="/register")

_UPLOAD_PATH = f"{page.path}/upload"


@page.view()
async def show(visit: Visit, moved: list[dict[str, Any]] | None = None) -> web.Response:
    kind, state = visit.choice("kind", "", *service.KINDS), visit.choice("state", "", *service.STATES)
    group, district, owner = (visit.query[name] for name in ("group", "district", "owner"))
    search = service.PeriodSearch(None, group or None, kind or None, state or None, district, owner)
    if visit.query["format"]:
        return visit.download(await service.list_periods(visit.db, search), "out-of-service")
    periods = await service.list_periods(visit.db, search, visit.offset, ROWS_A_PAGE)
    return visit.render(
        "out_of_service.html", periods=periods.rows, groups=await groups(visit.db), moved=moved
    )


@page.action("add", role="operator")
async def add_for_group(visit: Visit) -> Done | web.Response:
    form = visit.form
    began, ended = form["began"] or None, form["ended"] or None

    async def add() -> Done:
        numbers = await service.aids_of_group(
            visit.db, form["group"], began, only_floating=bool(form["only_floating"])
        )
        await service.add_periods(visit.db, numbers, form["kind"], form["comment"], began=began, ended=ended)
        return Done(f"The time out of service is recorded for {len(numbers)} of the aids of {form['group']}.")

    return await done_or_previewed(visit, add, show)


async def _enter(visit: Visit, reading: TableContents, dry_run: bool) -> tuple[Plan, list[str]]:
    if dry_run:
        return await plan_service_import(visit.db, reading), []
    return await apply_service_import(visit.db, reading, skip_bad=bool(visit.form["skip_bad"])), []


_UPLOAD = Upload(OUT_OF_SERVICE, "out_of_service_upload.html", _enter, "out-of-service-changes")


@page.view(_UPLOAD_PATH, role="operator")
async def show_upload(visit: Visit) -> web.Response:
    return await _UPLOAD.show(visit)


@page.action("upload", role="operator", path=_UPLOAD_PATH)
async def upload(visit: Visit) -> Done | web.Response:
    done = await _UPLOAD.act(visit)
    return done._replace(then=page.path) if isinstance(done, Done) else done
