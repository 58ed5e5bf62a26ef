"""What the tabs of the reliability pages share: their filters and their frame."""

from typing import Any

from aiohttp import web

from gbe.console.frame.visit import Visit
from gbe.figures.selection import Selection
from gbe.reliability import layout, recorded
from gbe.reliability.quantities import brief_hours, cut_share
from gbe.reliability.recorded import Scope
from gbe.store.listing import groups

PATH = "/reliability"
_TABS = {
    "/reliability": "Failures",
    "/reliability/causes": "By cause",
    "/reliability/repairs": "Repairs",
    "/reliability/budget": "Time to respond",
    "/reliability/integrity": "Integrity",
    "/reliability/false-alarms": "False alarms",
    "/reliability/passage": "Passage",
    "/reliability/links": "Links",
    "/reliability/system": "System model",
    "/reliability/station": "Shore station",
}


async def chosen_scope(visit: Visit, without_retired: bool = False) -> Scope:
    query = visit.query
    numbers = tuple(filter(None, (number.strip() for number in query["numbers"].split(","))))
    chosen = Selection(
        numbers=numbers,
        group=query["group"] or None,
        category=visit.category,
        district=query["district"] or None,
        owner=query["owner"] or None,
    )
    days = Scope.of(query["from"].strip(), query["to"].strip())
    return await recorded.narrowed(visit.db, days, chosen, without_retired=without_retired)


async def render_tab(visit: Visit, tab: str, **values: Any) -> web.Response:
    return visit.render(
        f"reliability/{tab}.html",
        own_tabs=_TABS,
        groups=await groups(visit.db),
        layout=layout,
        hours=brief_hours,
        share=cut_share,
        **values,
    )
