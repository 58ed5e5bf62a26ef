"""Timed silences: for when a tender is at work."""

from datetime import timedelta

from aiohttp import web

from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit, whole_number
from gbe.notify import silences
from gbe.store.listing import ROWS_A_PAGE, groups

page = Page("Silences", "/alarms/silences", place=21, under="/alarms")

_HOURS = (1, 2, 4, 8, 12, 24)


@page.view()
async def show(visit: Visit) -> web.Response:
    table = await silences.listed(visit.db, everything=True, offset=visit.offset, limit=ROWS_A_PAGE)
    lengths = {str(hours): f"{hours} h" for hours in _HOURS}
    return visit.render("silences.html", silences=table.rows, lengths=lengths, groups=await groups(visit.db))


@page.action("silence", role="operator")
async def silence(visit: Visit) -> Done:
    form = visit.form
    scope = silences.Scope(form["number"].strip() or None, form["group"] or None, form["kind"] or None)
    end = form["until"] or timedelta(hours=whole_number("the length in hours", form["hours"], max(_HOURS)))
    entry = await silences.enter(visit.db, scope, form["reason"], form["from"], end)
    return Done(f"Silence {entry.id} lasts until {entry.ends:%Y-%m-%d %H:%M}.", then=page.path)


@page.action("cancel", role="operator")
async def cancel(visit: Visit) -> Done:
    silence_id = whole_number("id", visit.form["id"], silences.LARGEST_ID)
    await silences.cancel(visit.db, silence_id)
    return Done(f"Silence {silence_id} is over.")
