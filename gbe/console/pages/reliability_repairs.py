"""What follows a failure: how soon it was known, ships were told and it was repaired."""

from aiohttp import web

from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit, whole_number
from gbe.console.page_parts.reliability_tabs import PATH, chosen_scope, render_tab
from gbe.reliability import recorded
from gbe.reliability.quantities import parse_hours
from gbe.runtime.clock import parse_moment
from gbe.runtime.tables import named
from gbe.store.listing import ROWS_A_PAGE

page = Page("Reliability", "/reliability/repairs", under=PATH)

_PARTS = ("report", "prepare", "travel", "repair")


@page.view()
async def show_repairs(visit: Visit) -> web.Response:
    scope = await chosen_scope(visit)
    if visit.query["format"]:
        return visit.download(await recorded.listed(visit.db, scope, "repairs"), "repairs")
    return await render_tab(
        visit,
        "repairs",
        means=named(await recorded.repair_parts(visit.db, scope)),
        rows=named(await recorded.listed(visit.db, scope, "repairs", visit.offset, ROWS_A_PAGE)),
    )


@page.action("milestone", role="operator")
async def enter_milestone(visit: Visit) -> Done:
    form = visit.form
    alarm_id = whole_number("the alarm", form["alarm"].strip(), 2**63 - 1)
    moment = parse_moment(form["at"], visit.situation.zone) if form["at"].strip() else None
    await recorded.set_milestone(
        visit.db, alarm_id, form["milestone"], moment, withdraw=bool(form["withdraw"])
    )
    return Done(
        f"Alarm {alarm_id}: {form['milestone']} is {'withdrawn' if form['withdraw'] else 'recorded'}."
    )


@page.view("/reliability/causes")
async def show_causes(visit: Visit) -> web.Response:
    table = await recorded.causes(visit.db, await chosen_scope(visit))
    if visit.query["format"]:
        return visit.download(table, "failures-by-cause")
    return await render_tab(visit, "causes", rows=named(table))


@page.view("/reliability/budget")
async def show_budget(visit: Visit) -> web.Response:
    scope = await chosen_scope(visit)
    assumed_h = {part: parse_hours(visit.query[part]) for part in _PARTS if visit.query[part].strip()}
    if visit.query["format"]:
        return visit.download(await recorded.repair_budget(visit.db, scope, assumed_h), "repair-budget")
    table = await recorded.repair_budget(visit.db, scope, assumed_h, visit.offset, ROWS_A_PAGE)
    return await render_tab(visit, "budget", rows=named(table), assumable=_PARTS)


@page.view("/reliability/integrity")
async def show_integrity(visit: Visit) -> web.Response:
    scope = await chosen_scope(visit)
    if visit.query["format"]:
        return visit.download(await recorded.listed(visit.db, scope, "integrity"), "integrity")
    return await render_tab(
        visit,
        "integrity",
        stages=named(await recorded.integrity(visit.db, scope)),
        rows=named(await recorded.listed(visit.db, scope, "integrity", visit.offset, ROWS_A_PAGE)),
    )
