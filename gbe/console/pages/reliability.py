"""Why aids and links fail: MTBF and MTTR, repairs, passages, links, and the two system models."""

import tempfile
from pathlib import Path
from typing import Any

from aiohttp import web
from markupsafe import Markup

from gbe.console.filtering import groups
from gbe.console.page import Done, Page
from gbe.console.visit import ROWS_A_PAGE, Visit, whole_number
from gbe.errors import UserError
from gbe.figures.selection import Selection
from gbe.reliability import layout, model_tables, plots, recorded, shore_station, systems
from gbe.reliability.fairway import measure_fairway
from gbe.reliability.passage import Repairable
from gbe.reliability.quantities import brief_hours, cut_share, parse_hours
from gbe.reliability.recorded import Scope
from gbe.runtime.clock import parse_moment
from gbe.runtime.tables import named
from gbe.settings.loading import load_toml

page = Page("Reliability", "/reliability", place=40)

_TABS = {
    "/reliability": "Failures",
    "/reliability/repairs": "Repairs",
    "/reliability/budget": "Time to respond",
    "/reliability/integrity": "Integrity",
    "/reliability/passage": "Passage",
    "/reliability/links": "Links",
    "/reliability/system": "System model",
    "/reliability/station": "Shore station",
}
_PLOTTED = 15
_PARTS = ("report", "prepare", "travel", "repair")


async def _scope(visit: Visit, without_retired: bool = False) -> Scope:
    query = visit.query
    numbers = tuple(filter(None, (number.strip() for number in query["numbers"].split(","))))
    chosen = Selection(numbers=numbers, group=query["group"] or None, category=visit.category)
    days = Scope.of(query["from"].strip(), query["to"].strip())
    return await recorded.narrowed(visit.db, days, chosen, without_retired=without_retired)


async def _render(visit: Visit, tab: str, svg: str = "", **values: Any) -> web.Response:
    return visit.render(
        "reliability.html",
        tab=tab,
        own_tabs=_TABS,
        groups=await groups(visit.db),
        # The plots escape all of their text.
        plot=Markup(svg),
        layout=layout,
        hours=brief_hours,
        share=cut_share,
        **values,
    )


@page.view()
async def show_failures(visit: Visit) -> web.Response:
    scope, by = await _scope(visit), visit.choice("by", *recorded.KINDS)
    if visit.query["format"]:
        return visit.download(await recorded.reliability_table(visit.db, scope, by), "reliability")
    rows = named(await recorded.reliability_table(visit.db, scope, by, visit.offset, ROWS_A_PAGE))
    svg = plots.mtbf_plot(rows[:_PLOTTED]) if rows else ""
    return await _render(visit, "failures", svg, rows=rows, by=by, kinds=recorded.KINDS)


@page.view("/reliability/repairs")
async def show_repairs(visit: Visit) -> web.Response:
    scope = await _scope(visit)
    if visit.query["format"]:
        return visit.download(await recorded.listed(visit.db, scope, "repairs"), "repairs")
    return await _render(
        visit,
        "repairs",
        means=named(await recorded.repair_parts(visit.db, scope)),
        rows=named(await recorded.listed(visit.db, scope, "repairs", visit.offset, ROWS_A_PAGE)),
    )


@page.action("milestone", role="operator", path="/reliability/repairs")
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


@page.view("/reliability/budget")
async def show_budget(visit: Visit) -> web.Response:
    scope = await _scope(visit)
    assumed_h = {part: parse_hours(visit.query[part]) for part in _PARTS if visit.query[part].strip()}
    if visit.query["format"]:
        return visit.download(await recorded.repair_budget(visit.db, scope, assumed_h), "repair-budget")
    table = await recorded.repair_budget(visit.db, scope, assumed_h, visit.offset, ROWS_A_PAGE)
    return await _render(visit, "budget", rows=named(table), assumable=_PARTS)


@page.view("/reliability/integrity")
async def show_integrity(visit: Visit) -> web.Response:
    scope = await _scope(visit)
    if visit.query["format"]:
        return visit.download(await recorded.listed(visit.db, scope, "integrity"), "integrity")
    return await _render(
        visit,
        "integrity",
        stages=named(await recorded.integrity(visit.db, scope)),
        rows=named(await recorded.listed(visit.db, scope, "integrity", visit.offset, ROWS_A_PAGE)),
    )


@page.view("/reliability/passage")
async def show_passage(visit: Visit) -> web.Response:
    query, scope = visit.query, await _scope(visit, without_retired=True)
    mission_h = _more_than_zero(query["mission"].strip() or "30min")
    fairway, svg = None, ""
    if scope.numbers is not None:
        fairway = await measure_fairway(visit.db, scope, mission_h)
        svg = plots.passage_plot({"": fairway.passage}) if fairway.failures else ""
    # What is left empty after the change stays as it was before.
    before = query["mtbf"].strip() or "360min", query["mttr"].strip() or "60min"
    after = query["mtbf_after"].strip() or before[0], query["mttr_after"].strip() or before[1]
    cases = [
        Repairable(_more_than_zero(mtbf), parse_hours(mttr)) for mtbf, mttr in dict.fromkeys([before, after])
    ]
    return await _render(
        visit,
        "passage",
        svg,
        fairway=fairway,
        cases=named(model_tables.model_table(cases, mission_h, ())),
        comparison=Markup(plots.comparison_plot(cases, mission_h)),
    )


def _more_than_zero(typed: str) -> float:
    if not (hours := parse_hours(typed)):
        raise UserError(f"{typed!r} must be more than zero")
    return hours


@page.view("/reliability/links")
async def show_links(visit: Visit) -> web.Response:
    scope = await _scope(visit)
    if visit.query["format"]:
        return visit.download(await recorded.link_log(visit.db, scope), "link-log")
    return await _render(
        visit,
        "links",
        rows=named(await recorded.links(visit.db, scope)),
        split=named(await recorded.link_split(visit.db, scope))[0],
        log=named(await recorded.link_log(visit.db, scope, (), visit.offset, ROWS_A_PAGE)),
    )


async def _rated(visit: Visit, path: Path) -> web.Response:
    system = systems.load_system(path)
    rated = systems.rate_system(system, await systems.measure(visit.db, system, await _scope(visit)))
    rows = named(model_tables.system_table(rated))
    return await _render(visit, "system", rows=rows, toml=path.read_text(encoding="utf-8"))


@page.view("/reliability/system")
async def show_system(visit: Visit) -> web.Response:
    if visit.problem:
        return await _render(visit, "system", rows=[], toml="")
    return await _rated(visit, systems.EXAMPLE_SYSTEM)


@page.action("rate", role="reader", path="/reliability/system")
async def rate_own_system(visit: Visit) -> web.Response:
    """A description is too long for an address, so it is posted. Nothing is stored."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "system.toml")
        path.write_bytes(visit.form["toml"].encode())
        try:
            return await _rated(visit, path)
        except UserError as error:
            raise UserError(str(error).replace(str(path), "the description")) from None


@page.view("/reliability/station")
async def show_station(visit: Visit) -> web.Response:
    example = load_toml(shore_station.EXAMPLE_STATION, shore_station.Rates).rates
    typed = {name: visit.query[name].strip() or rate for name, rate in example.items()}
    vary = visit.choice("vary", "lambda1", *shore_station.TRANSITIONS)
    rows, svg, cause = [], "", ""
    # Said beside the form, since an error page would lose nineteen typed rates.
    try:
        station = shore_station.station_of(shore_station.Rates(typed))
        rows = named(model_tables.station_table(station.solve()))
        svg = plots.readiness_plot(station, vary, station.sweep(vary))
    except UserError as error:
        cause = str(error)
    labels = {name: shore_station.describe(name) for name in typed}
    return await _render(visit, "station", svg, rows=rows, cause=cause, typed=typed, labels=labels, vary=vary)
