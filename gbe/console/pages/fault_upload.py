"""Uploading a fault log."""

from functools import partial

from aiohttp import web

from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import BadFields, Visit
from gbe.console.upload.steps import Upload
from gbe.faults.importing import FaultPlan, SimilarRows, apply_fault_import, plan_fault_import
from gbe.faults.open_lists import open_list_at
from gbe.faults.table import FAULT_LOG, as_fault_log
from gbe.store.connection import stored_zone
from gbe.tables.reading import TableContents

page = Page("Upload", "/faults/upload", place=20, role="operator", under="/faults")

_SIMILAR_ROWS: dict[str, SimilarRows] = {"same": "same", "new": "new"}


async def _enter(visit: Visit, reading: TableContents, dry_run: bool) -> FaultPlan:
    form, open_list = visit.form, None
    if form["open_at"]:
        zone = await stored_zone(visit.db)
        open_list = open_list_at(form["open_at"], zone, form["list_name"], bool(form["confirmed"]))
    elif form["list_name"].strip():
        raise BadFields({"open_at": "a list of open faults needs its time"})
    similar_rows = _SIMILAR_ROWS.get(form["similar_rows"])
    if dry_run:
        return await plan_fault_import(visit.db, reading, open_list=open_list, similar_rows=similar_rows)
    return await apply_fault_import(
        visit.db,
        reading,
        form["kept_name"],
        skip_bad=bool(form["skip_bad"]),
        open_list=open_list,
        similar_rows=similar_rows,
    )


def _upload(visit: Visit) -> Upload:
    finish = partial(as_fault_log, is_a_list=bool(visit.form["open_at"]))
    return Upload(FAULT_LOG, "faults/upload.html", _enter, "fault-changes", finish)


@page.view()
async def show(visit: Visit) -> web.Response:
    return await _upload(visit).show(visit)


@page.action("upload", role="operator")
async def upload(visit: Visit) -> Done | web.Response:
    return await _upload(visit).act(visit)
