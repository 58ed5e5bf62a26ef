"""The models of a passage, a system and a shore station."""

import tempfile
from pathlib import Path

from aiohttp import web

from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit
from gbe.console.page_parts.reliability_tabs import PATH, chosen_scope, render_tab
from gbe.errors import UserError
from gbe.reliability import model_tables, plots, shore_station, systems
from gbe.reliability.fairway import measure_fairway
from gbe.reliability.passage import Repairable
from gbe.reliability.quantities import parse_hours
from gbe.runtime.tables import named
from gbe.settings.loading import load_toml

page = Page("Reliability", "/reliability/passage", under=PATH)


@page.view()
async def show_passage(visit: Visit) -> web.Response:
    query, scope = visit.query, await chosen_scope(visit, without_retired=True)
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
    return await render_tab(
        visit,
        "passage",
        plot=svg,
        fairway=fairway,
        cases=named(model_tables.model_table(cases, mission_h, ())),
        comparison=plots.comparison_plot(cases, mission_h),
    )


def _more_than_zero(typed: str) -> float:
    if not (hours := parse_hours(typed)):
        raise UserError(f"{typed!r} must be more than zero")
    return hours


async def _rated(visit: Visit, path: Path) -> web.Response:
    system = systems.load_system(path)
    rated = systems.rate_system(system, await systems.measure(visit.db, system, await chosen_scope(visit)))
    rows = named(model_tables.system_table(rated))
    return await render_tab(visit, "system", rows=rows, toml=path.read_text(encoding="utf-8"))


@page.view("/reliability/system")
async def show_system(visit: Visit) -> web.Response:
    if visit.problem:
        return await render_tab(visit, "system", rows=[], toml="")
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
    return await render_tab(
        visit, "station", plot=svg, rows=rows, cause=cause, typed=typed, labels=labels, vary=vary
    )
