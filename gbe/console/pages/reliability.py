"""How often aids and links have failed."""

from aiohttp import web

from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit
from gbe.console.page_parts.reliability_tabs import PATH, chosen_scope, render_tab
from gbe.reliability import plots, recorded
from gbe.runtime.tables import named
from gbe.store.listing import ROWS_A_PAGE

page = Page("Reliability", PATH, place=40)

_PLOTTED = 15


@page.view()
async def show_failures(visit: Visit) -> web.Response:
    scope, by = await chosen_scope(visit), visit.choice("by", *recorded.KINDS)
    if visit.query["format"]:
        return visit.download(await recorded.reliability_table(visit.db, scope, by), "reliability")
    rows = named(await recorded.reliability_table(visit.db, scope, by, visit.offset, ROWS_A_PAGE))
    svg = plots.mtbf_plot(rows[:_PLOTTED]) if rows else ""
    proved_false = named(await recorded.false_alarms(visit.db, scope))
    return await render_tab(
        visit, "failures", plot=svg, rows=rows, by=by, kinds=recorded.KINDS, proved_false=proved_false
    )


@page.view("/reliability/false-alarms")
async def show_false_alarms(visit: Visit) -> web.Response:
    table = await recorded.false_alarms(visit.db, await chosen_scope(visit))
    if visit.query["format"]:
        return visit.download(table, "false-alarms")
    return await render_tab(visit, "false_alarms", rows=named(table))


@page.view("/reliability/links")
async def show_links(visit: Visit) -> web.Response:
    scope = await chosen_scope(visit)
    if visit.query["format"]:
        return visit.download(await recorded.link_log(visit.db, scope), "link-log")
    return await render_tab(
        visit,
        "links",
        rows=named(await recorded.links(visit.db, scope)),
        split=named(await recorded.link_split(visit.db, scope))[0],
        log=named(await recorded.link_log(visit.db, scope, (), visit.offset, ROWS_A_PAGE)),
    )
