"""Uploading a fault log: first a preview of the changes, then exactly those changes."""

import asyncio

from aiohttp import web

from gbe.console.page import Done, Page
from gbe.console.uploads import Preview, check_previewed, preview_of, read_options, uploaded_file
from gbe.console.visit import Visit
from gbe.register.faults.importing import apply_fault_import, plan_fault_import
from gbe.register.faults.table import FAULT_LOG, as_fault_log
from gbe.register.preset import preset_names
from gbe.register.reading import read_table

page = Page("Upload", "/faults/upload", place=20, role="operator", under="/faults")


@page.view()
async def show(visit: Visit) -> web.Response:
    return _render(visit, None)


def _render(visit: Visit, preview: Preview | None) -> web.Response:
    return visit.render("faults/upload.html", presets=preset_names(FAULT_LOG), preview=preview)


@page.action("upload", role="operator")
async def upload(visit: Visit) -> Done | web.Response:
    name, content = uploaded_file(visit)
    options = read_options(visit, FAULT_LOG)
    reading = as_fault_log(await asyncio.to_thread(read_table, FAULT_LOG, content, name, options), options)
    if visit.form["button"] == "store":
        plan, notes = await apply_fault_import(visit.db, reading, name, skip_bad=bool(visit.form["skip_bad"]))
        check_previewed(visit, plan)
        counts = plan.counts()
        summary = f"{counts['add']} added, {counts['change']} changed, {counts['bad']} skipped."
        return Done(
            " ".join([summary, *(f"{note[0].upper()}{note[1:]}." for note in notes)]),
            "/faults",
            unsettles=True,
        )
    plan, notes = await plan_fault_import(visit.db, reading)
    if visit.form["button"] == "download":
        return visit.download(plan.changes(), "fault-changes")
    return _render(visit, preview_of(plan, [*notes, *reading.notes]))
