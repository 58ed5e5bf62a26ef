"""The register as a list and as a download."""

import asyncio

from aiohttp import web

from gbe.console.filtering import BY_NUMBER, MATCHES, aid_filter, groups
from gbe.console.page import Page
from gbe.console.visit import ROWS_A_PAGE, Visit, attachment
from gbe.register.exporting import EXPORT_WRITERS, export_table

page = Page("Register", "/register", place=60)

_ENTRIES = f"""
    select *, count(*) over () as total from gbe.register where {MATCHES} and retired = $4
    order by {BY_NUMBER} offset $5 limit {ROWS_A_PAGE}
"""


@page.view()
async def show(visit: Visit) -> web.Response:
    if visit.query["format"]:
        ending = visit.choice("format", *EXPORT_WRITERS)
        content = await asyncio.to_thread(EXPORT_WRITERS[ending], await export_table(visit.db))
        return attachment(content, "register", ending)
    entries = await visit.db.fetch(
        _ENTRIES, *aid_filter(visit), visit.query["retired"] == "yes", visit.offset
    )
    return visit.render("register.html", entries=entries, groups=await groups(visit.db))
