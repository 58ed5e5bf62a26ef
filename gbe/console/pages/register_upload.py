"""Uploading a register."""

from aiohttp import web

from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit
from gbe.console.upload.steps import Upload
from gbe.register.cells import REGISTER
from gbe.register.importing import apply_import, plan_import
from gbe.tables.plan import Plan
from gbe.tables.reading import Reading

page = Page("Upload", "/register/upload", place=10, role="administrator", under="/register")


async def _enter(visit: Visit, reading: Reading, dry_run: bool) -> tuple[Plan, list[str]]:
    if dry_run:
        return await plan_import(visit.db, reading), []
    return await apply_import(visit.db, reading, skip_bad=bool(visit.form["skip_bad"])), []


_UPLOAD = Upload(REGISTER, "register_upload.html", _enter, "register-changes")


@page.view()
async def show(visit: Visit) -> web.Response:
    return await _UPLOAD.show(visit)


@page.action("upload", role="administrator")
async def upload(visit: Visit) -> Done | web.Response:
    return await _UPLOAD.act(visit)
