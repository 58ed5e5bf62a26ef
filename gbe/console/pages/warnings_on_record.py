"""The warnings on record: their list, their export, and each with its trail."""

import asyncio

from aiohttp import web
from asyncpg import Record

from gbe.broadcast import warning_lists, warning_record
from gbe.broadcast.s100.export import FORMATS, export, zipped
from gbe.broadcast.warning_draft import draft_cancellation, draft_text, warning_facts
from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import NotFound, Visit, attachment, whole_number
from gbe.console.page_parts.warning_form import ONE_WARNING, recorded, sent_in_form
from gbe.console.sign_in.guard import redirect
from gbe.runtime.tables import named
from gbe.store.listing import ROWS_A_PAGE

page = Page("Warnings", "/warnings", place=30, under="/faults")

_CORRECTABLE = ("series", "warning_number", "number", "sea_area", "issued_at", "text")


@page.view()
async def show_list(visit: Visit) -> web.Response:
    state = visit.choice("state", "", *warning_lists.STATES)
    search = visit.query["number"].strip(), visit.query["series"].strip(), state
    if visit.query["format"]:
        return visit.download(await warning_lists.matching_warnings(visit.db, *search), "warnings")
    table = await warning_lists.matching_warnings(visit.db, *search, visit.offset, ROWS_A_PAGE)
    return visit.render(
        "warnings/list.html",
        warnings=table.rows,
        states=warning_lists.STATES,
        warnings_due=await warning_lists.warnings_due(visit.db),
    )


@page.view("/warnings/due")
async def show_due(visit: Visit) -> web.Response:
    due = await warning_lists.warnings_due(visit.db)
    shown = due[visit.offset : visit.offset + ROWS_A_PAGE]
    return visit.render("warnings/all_due.html", warnings_due=shown, total=len(due))


@page.view("/warnings/export")
async def download(visit: Visit) -> web.Response:
    format_name = visit.choice("format", *FORMATS)
    exported = await export(visit.db, format_name, visit.site.settings.warnings)
    return attachment(await asyncio.to_thread(zipped, exported.files), format_name, "zip")


async def _chosen(visit: Visit) -> Record:
    warning_id = whole_number("id", visit.query["id"], warning_lists.LARGEST_ID)
    if (warning := await warning_lists.find_warning(visit.db, warning_id)) is None:
        raise NotFound(f"there is no warning {warning_id}")
    return warning


@page.view(ONE_WARNING)
async def show_one(visit: Visit) -> web.Response:
    if not visit.query["id"]:
        return redirect(page.path)
    warning = await _chosen(visit)
    facts = await warning_facts(visit.db, warning["number"])
    in_force = await warning_lists.in_force_for(visit.db, warning["number"])
    return visit.render(
        "warnings/one.html",
        warning=warning,
        due=next((one["due"] for one in in_force if one["id"] == warning["id"]), None),
        troubles=facts["troubles"],
        cancellation=draft_cancellation(facts, warning),
        replacement=draft_text(facts, facts["troubles"], warning["reference"]) if facts["troubles"] else "",
        trail=named(await warning_lists.trail(visit.db, warning["id"])),
    )


@page.action("replace", role="operator", path=ONE_WARNING)
async def replace(visit: Visit) -> Done:
    earlier = await _chosen(visit)
    sent = await sent_in_form(visit, earlier["number"])
    return await recorded(visit, await warning_record.replace_warning(visit.db, earlier, sent))


@page.action("cancel", role="operator", path=ONE_WARNING)
async def cancel(visit: Visit) -> Done:
    earlier = await _chosen(visit)
    sent = await sent_in_form(visit, earlier["number"])
    return await recorded(visit, await warning_record.cancel_warning(visit.db, earlier, sent))


@page.action("correct", role="operator", path=ONE_WARNING)
async def correct(visit: Visit) -> Done:
    """Only what was edited, so that a time keeps its seconds and a colleague's correction survives."""
    form = visit.form
    edited = {name: form[name].strip() for name in _CORRECTABLE if form[name] != form[f"{name}-was"]}
    await warning_record.correct_warning(visit.db, (await _chosen(visit))["id"], edited, form["reason"])
    return Done("The record is corrected.")


@page.action("withdraw", role="operator", path=ONE_WARNING)
async def withdraw(visit: Visit) -> Done:
    warning_id = (await _chosen(visit))["id"]
    await warning_record.correct_warning(visit.db, warning_id, {"withdrawn": True}, visit.form["comment"])
    return Done("The entry is withdrawn.")


@page.action("restore", role="operator", path=ONE_WARNING)
async def restore(visit: Visit) -> Done:
    warning_id = (await _chosen(visit))["id"]
    await warning_record.correct_warning(visit.db, warning_id, {"withdrawn": False}, visit.form["comment"])
    return Done("The entry counts again.")
