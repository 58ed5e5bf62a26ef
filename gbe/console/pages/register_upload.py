"""Uploading a register."""

from collections.abc import Sequence

from aiohttp import web

from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import BadFields, Visit
from gbe.console.upload.steps import Upload
from gbe.register.cells import REGISTER
from gbe.register.editions import Whole
from gbe.register.importing import apply_import, plan_import
from gbe.tables.plan import Plan
from gbe.tables.reading import TableContents

page = Page("Upload", "/register/upload", place=10, role="administrator", under="/register")


def _whole(visit: Visit) -> Whole | None:
    form = visit.form
    part, name, retire = form["whole"], form["whole_of"].strip(), bool(form["retire_missing"])
    if part in ("district", "group"):
        if not name:
            raise BadFields({"whole_of": f"name the {part}"})
        return Whole(name if part == "district" else None, name if part == "group" else None, retire)
    if name:
        raise BadFields({"whole": "say whether the name is that of a district or of a group"})
    if retire and not part:
        raise BadFields(
            {"whole": "aids can be retired only if the file lists a whole register, district or group"}
        )
    return Whole(retire_missing=retire) if part else None


async def _enter(visit: Visit, reading: TableContents, dry_run: bool) -> tuple[Plan, Sequence[str]]:
    form = visit.form
    at, from_start, whole = form["at"] or None, bool(form["from_start"]), _whole(visit)
    if dry_run:
        plan = await plan_import(visit.db, reading, at=at, from_start=from_start, whole=whole)
    else:
        skip_bad = bool(form["skip_bad"])
        plan = await apply_import(
            visit.db, reading, skip_bad=skip_bad, at=at, from_start=from_start, whole=whole
        )
    return plan, plan.notes


_UPLOAD = Upload(REGISTER, "register_upload.html", _enter, "register-changes")


@page.view()
async def show(visit: Visit) -> web.Response:
    return await _UPLOAD.show(visit)


@page.action("upload", role="administrator")
async def upload(visit: Visit) -> Done | web.Response:
    return await _UPLOAD.act(visit)
