"""Uploading a fault log."""

from aiohttp import web

from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit
from gbe.console.upload.steps import Upload
from gbe.faults.importing import FaultPlan, apply_fault_import, plan_fault_import
from gbe.faults.table import FAULT_LOG, as_fault_log
from gbe.tables.reading import Reading

page = Page("Upload", "/faults/upload", place=20, role="operator", under="/faults")


async def _enter(visit: Visit, reading: Reading, dry_run: bool) -> FaultPlan:
    if dry_run:
        return await plan_fault_import(visit.db, reading)
    form = visit.form
    return await apply_fault_import(visit.db, reading, form["kept_name"], skip_bad=bool(form["skip_bad"]))


_UPLOAD = Upload(FAULT_LOG, "faults/upload.html", _enter, "fault-changes", as_fault_log)


@page.view()
async def show(visit: Visit) -> web.Response:
    return await _UPLOAD.show(visit)


@page.action("upload", role="operator")
async def upload(visit: Visit) -> Done | web.Response:
    return await _UPLOAD.act(visit)
