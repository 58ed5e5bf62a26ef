"""Uploading a register: first a preview of the changes, then exactly those changes."""

import asyncio
import base64
import hashlib
from contextlib import suppress

from aiohttp import web

from gbe.console.guard import LARGEST_REQUEST_MB
from gbe.console.page import Done, Page
from gbe.console.visit import BadFields, Visit
from gbe.errors import UserError
from gbe.register.grid import column_named
from gbe.register.importing import apply_import, plan_import
from gbe.register.plan import Plan, first_of
from gbe.register.reading import Reading, ReadOptions, read_register

page = Page("Upload", "/register/upload", place=10, role="administrator", under="/register")

# The file comes back in the preview's form as Base64, which is a third longer.
_LARGEST_FILE_MB = LARGEST_REQUEST_MB * 5 // 8
_CHANGES_SHOWN = 200


def _file(visit: Visit) -> tuple[str, bytes]:
    """The file just chosen, or else the one that the form has kept."""
    if "file" in visit.files:
        name, content = visit.files["file"]
        if len(content) > _LARGEST_FILE_MB * 2**20:
            raise BadFields({"file": f"a file may have {_LARGEST_FILE_MB} MB"})
        visit.form.update(kept_name=name, kept=base64.b64encode(content).decode())
    with suppress(ValueError):
        if visit.form["kept_name"]:
            return visit.form["kept_name"], base64.b64decode(visit.form["kept"])
    raise BadFields({"file": "choose a file"})


def _pairs(visit: Visit, field: str) -> dict[str, str]:
    pairs = {}
    for line in filter(str.strip, visit.form[field].splitlines()):
        name, equals, value = line.partition("=")
        try:
            if not equals:
                raise UserError(f"{line!r} has no =")
            pairs[column_named(name)] = value.strip()
        except UserError as error:
            raise BadFields({field: str(error)}) from None
    return pairs


async def _read(visit: Visit) -> Reading:
    form = visit.form
    name, content = _file(visit)
    options = ReadOptions(
        _pairs(visit, "map"),
        _pairs(visit, "set"),
        form["clear"].replace(",", " ").split(),
        form["encoding"].strip() or None,
        form["sheet"].strip() or None,
    )
    return await asyncio.to_thread(read_register, content, name, options)


def _digest(plan: Plan) -> str:
    return hashlib.sha256(repr(plan.changes().rows).encode()).hexdigest()


@page.view()
async def show(visit: Visit) -> web.Response:
    return visit.render("register_upload.html", plan=None)


@page.action("upload", role="administrator")
async def upload(visit: Visit) -> Done | web.Response:
    reading = await _read(visit)
    if visit.form["button"] == "store":
        plan = await apply_import(visit.db, reading, skip_bad=bool(visit.form["skip_bad"]))
        if _digest(plan) != visit.form["previewed"]:
            raise UserError(
                "nothing was stored, because the changes are no longer those shown: preview again"
            )
        counts = plan.counts()
        summary = f"{counts['add']} added, {counts['change']} changed, {counts['bad']} skipped."
        return Done(summary, "/register", unsettles=True)
    plan = await plan_import(visit.db, reading)
    if visit.form["button"] == "download":
        return visit.download(plan.changes(), "register-changes")
    changed = [outcome for outcome in plan.outcomes if outcome.action in ("add", "change")]
    changed.sort(key=lambda outcome: outcome.action == "add")
    return visit.render(
        "register_upload.html",
        plan=plan,
        digest=_digest(plan),
        notes=[*reading.notes, *first_of(plan.warnings())],
        problems=first_of(plan.problems(), _CHANGES_SHOWN),
        changed=changed[:_CHANGES_SHOWN],
    )
