"""What is wrong now, and every aid on a map."""

import msgspec
from aiohttp import web

from gbe.console.filtering import BY_NUMBER, MATCHES, aid_filter, groups
from gbe.console.page import Page
from gbe.console.states import STATES
from gbe.console.visit import ROWS_A_PAGE, Visit

page = Page("Overview", "/", place=10)

_URGENT = [name for name, state in STATES.items() if state.needs_attention]
_COUNTS = f"select state, count(*), count(*) filter (where {MATCHES}) from gbe.aton_status group by state"
_LIST = f"""
    select s.*, alarm.id as alarm_id, alarm.began, alarm.acknowledged_by
    from (select *, row_number() over (order by array_position($4, state), {BY_NUMBER}) as place
          from gbe.aton_status where {MATCHES} and state = any ($4)
          order by place offset $5 limit {ROWS_A_PAGE}) s
    left join lateral (
        select id, began, acknowledged_by from gbe.alarms a
        where a.number = s.number and a.kind = s.state and a.active order by began desc limit 1
    ) alarm on true
    order by place
"""
# The most urgent come last, so that they are drawn on top.
_MAP = f"""
    select number, name, state, latitude, longitude from gbe.aton_status
    where {MATCHES} and state = any ($4) order by array_position($4, state) desc
"""


def _chosen_states(visit: Visit) -> list[str]:
    chosen = visit.choice("state", "", "attention", *STATES)
    return {"": list(STATES), "attention": _URGENT}.get(chosen, [chosen])


@page.view()
async def show(visit: Visit) -> web.Response:
    states, matching = _chosen_states(visit), aid_filter(visit)
    counted = await visit.db.fetch(_COUNTS, *matching)
    fleet = dict.fromkeys(STATES, 0) | {state: count for state, count, _ in counted}
    counts = dict.fromkeys(STATES, 0) | {state: count for state, _, count in counted}
    return visit.render(
        "overview.html",
        fleet=fleet,
        urgent=sum(fleet[state] for state in _URGENT),
        counts=counts,
        total=sum(counts[state] for state in states),
        aids=await visit.db.fetch(_LIST, *matching, states, visit.offset),
        links_down=await visit.db.fetch("select link, since from gbe.link_status where not up order by link"),
        groups=await groups(visit.db),
    )


@page.view("/map.json")
async def places(visit: Visit) -> web.Response:
    rows = await visit.db.fetch(_MAP, *aid_filter(visit), _chosen_states(visit))
    response = web.Response(body=msgspec.json.encode(list(map(tuple, rows))), content_type="application/json")
    response.enable_compression()
    return response
