"""What is wrong now, and every aid on a map."""

import msgspec
from aiohttp import web

from gbe.broadcast.warning_lists import warnings_due
from gbe.console.frame.chosen_aids import aid_filter
from gbe.console.frame.page import Page
from gbe.console.frame.states import STATES
from gbe.console.frame.visit import Visit
from gbe.console.page_parts.aid_plots import believed_fixes, read_past
from gbe.health.history import links_down
from gbe.notify.alarms import active_without_an_aid
from gbe.notify.watch_notes import notes_to_sign
from gbe.store.listing import groups
from gbe.tracking.present_states import (
    aids_astray,
    aids_in_states,
    aids_with_open_faults,
    places_in_states,
    state_counts,
)

page = Page("Overview", "/", place=10)

# Yesterday and today, so that a track does not vanish at midnight.
_TRACK_DAYS = 2
_URGENT = [name for name, state in STATES.items() if state.needs_attention]


def _chosen_states(visit: Visit) -> list[str]:
    chosen = visit.choice("state", "", "attention", *STATES)
    return {"": list(STATES), "attention": _URGENT}.get(chosen, [chosen])


@page.view()
async def show(visit: Visit) -> web.Response:
    states, matching = _chosen_states(visit), aid_filter(visit)
    counted = await state_counts(visit.db, matching)
    fleet = dict.fromkeys(STATES, 0) | {state: count for state, count, _ in counted}
    counts = dict.fromkeys(STATES, 0) | {state: count for state, _, count in counted}
    return visit.render(
        "overview.html",
        fleet=fleet,
        urgent=sum(fleet[state] for state in _URGENT),
        counts=counts,
        total=sum(counts[state] for state in states),
        aids=await aids_in_states(visit.db, matching, states, visit.offset),
        links_down=await links_down(visit.db),
        causes=await active_without_an_aid(visit.db),
        reported=await aids_with_open_faults(visit.db),
        notes_to_sign=await notes_to_sign(visit.db, visit.account.name),
        warnings_due=await warnings_due(visit.db),
        groups=await groups(visit.db),
    )


@page.view("/map.json")
async def places(visit: Visit) -> web.Response:
    rows = await places_in_states(visit.db, aid_filter(visit), _chosen_states(visit))
    return _json(list(map(tuple, rows)))


@page.view("/map-astray.json")
async def astray(visit: Visit) -> web.Response:
    return _json({row["number"]: dict(row) for row in await aids_astray(visit.db)})


@page.view("/map-track.json")
async def track(visit: Visit) -> web.Response:
    """An aid's believed fixes, oldest first."""
    fixes = []
    if number := visit.query["number"]:
        past = await read_past(visit, number, visit.situation.today, _TRACK_DAYS)
        fixes = await believed_fixes(visit.db, number, past)
    return _json([(fix["latitude"], fix["longitude"]) for fix in fixes])


def _json(content: object) -> web.Response:
    response = web.Response(body=msgspec.json.encode(content), content_type="application/json")
    response.enable_compression()
    return response
