"""The register as a list and as a download."""

import asyncio

from aiohttp import web

from gbe.console.frame.chosen_aids import aid_filter
from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit, attachment
from gbe.register.entries import matching_entries
from gbe.register.exporting import EXPORT_WRITERS, export_table
from gbe.store.listing import groups

page = Page("Register", "/register", place=60)


@page.view()
async def show(visit: Visit) -> web.Response:
    if visit.query["format"]:
        ending = visit.choice("format", *EXPORT_WRITERS)
        content = await asyncio.to_thread(EXPORT_WRITERS[ending], await export_table(visit.db))
        return attachment(content, "register", ending)
    retired = visit.query["retired"] == "yes"
    entries = await matching_entries(visit.db, aid_filter(visit), visit.offset, retired=retired)
    return visit.render("register.html", entries=entries, groups=await groups(visit.db))
