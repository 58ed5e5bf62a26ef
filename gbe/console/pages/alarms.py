"""Alarms with their acknowledgements and comments (the report's figures 4 and 5)."""

from collections.abc import Sequence

from aiohttp import web

from gbe.console.frame.page import Done, Page
from gbe.console.frame.states import KINDS
from gbe.console.frame.visit import NotFound, Visit, whole_number
from gbe.errors import UserError
from gbe.notify import alarms, as_seen
from gbe.notify.folding import Fold, folded
from gbe.plots.area import draw_area
from gbe.readings import gnss_areas
from gbe.register.entries import discontinuation_of_alarm
from gbe.store.listing import ROWS_A_PAGE, groups
from gbe.tables.plan import first_of

page = Page("Alarms", "/alarms", place=20)

_ONE = "/alarm"
_LARGEST_ID = 2**63 - 1
_MOST_IN_A_FOLD = 150


@page.view()
async def show_list(visit: Visit) -> web.Response:
    shown = visit.choice("show", *alarms.SHOWN)
    search = alarms.AlarmSearch(
        visit.query["q"].strip(),
        visit.query["group"],
        visit.choice("kind", "", *KINDS),
        visit.query["number"],
        district=visit.query["district"],
        owner=visit.query["owner"],
    )
    if visit.query["format"]:
        return visit.download(await alarms.matching(visit.db, shown, search), "alarms")
    kinds = await alarms.counts_by_kind(visit.db, shown, search._replace(kind=""))
    current = await alarms.in_order_of_need(visit.db, search)
    past = await alarms.newest_first(visit.db, search, visit.offset) if shown == "all" else []
    if shown == "all":
        folds = [Fold(alarm) for alarm in past]
        total = sum(one["count"] for one in kinds if search.kind in ("", one["kind"]))
    else:
        listed = [alarm for alarm in current if shown != "new" or alarm["acknowledged_at"] is None]
        folds = folded(listed, storms=not search.kind)
        folds, total = folds[visit.offset : visit.offset + ROWS_A_PAGE], len(folds)
    return visit.render(
        "alarms.html",
        kinds=kinds,
        current=current,
        seen=as_seen.marks([*current, *past]),
        folds=folds,
        total=total,
        most_in_a_fold=_MOST_IN_A_FOLD,
        groups=await groups(visit.db),
    )


@page.action("acknowledge", role="operator")
async def acknowledge_some(visit: Visit) -> Done:
    """The form names them, so an alarm that came after the page was drawn is never acknowledged unseen."""
    form = visit.form
    named = form["ids"] or " ".join(ids for name, ids in form.items() if name.startswith("chosen-"))
    ids = sorted({whole_number("id", text, _LARGEST_ID) for text in named.split()})
    if not ids:
        raise UserError("no alarm was chosen")
    match form["button"]:
        case "hand-back":
            await alarms.hand_back(visit.db, ids, form["comment"])
            return Done(_said(ids, "handed back"))
        case "comment":
            await alarms.comment_on_all(visit.db, ids, form["comment"])
            return Done(_said(ids, "commented on"))
    return await _acknowledge_as_seen(visit, ids)


def _said(ids: Sequence[int], outcome: str) -> str:
    return f"Alarm {ids[0]} is {outcome}." if len(ids) == 1 else f"{len(ids)} alarms are {outcome}."


async def _acknowledge_as_seen(visit: Visit, ids: Sequence[int]) -> Done:
    done, returned = await as_seen.acknowledge(visit.db, ids, visit.form["seen"], visit.form["comment"])
    if not returned:
        return Done(_said(done, "acknowledged"))
    named = ", ".join(first_of([f"alarm {alarm['id']} of {alarm['number']}" for alarm in returned], 5))
    left = f"Left as new, because the trouble has returned since you saw it: {named}."
    if not done:
        raise UserError(left)
    return Done(f"{_said(done, 'acknowledged')} {left}")


def _id(visit: Visit) -> int:
    return whole_number("id", visit.query["id"], _LARGEST_ID)


@page.view(_ONE)
async def show_one(visit: Visit) -> web.Response:
    alarm = await alarms.find(visit.db, _id(visit))
    if alarm is None:
        raise NotFound(f"there is no alarm {_id(visit)}")
    has_an_aid = alarm["aids"] is None
    area = None if has_an_aid else await gnss_areas.area_of_alarm(visit.db, alarm["id"])
    return visit.render(
        "alarm.html",
        alarm=alarm,
        seen=as_seen.marks([alarm]),
        cut_off=[] if has_an_aid else await alarms.aids_cut_off(visit.db, alarm["id"], visit.offset),
        area=area,
        area_plot=area and draw_area(await gnss_areas.aids_in(visit.db, area)),
        period=await discontinuation_of_alarm(visit.db, alarm["id"]),
        trail=await alarms.trail(visit.db, alarm["id"]),
    )


@page.action("answer", role="operator", path=_ONE)
async def answer(visit: Visit) -> Done:
    """One comment box, and a button for each thing that can be done with it."""
    alarm_id, comment = _id(visit), visit.form["comment"]
    match visit.form["button"]:
        case "acknowledge":
            await _acknowledge_as_seen(visit, [alarm_id])
            return Done("The alarm is acknowledged.")
        case "hand-back":
            await alarms.hand_back(visit.db, [alarm_id], comment)
            return Done("The alarm is handed back.")
        case "close":
            await alarms.close(visit.db, alarm_id, comment)
            return Done("The alarm is closed.")
    await alarms.add_comment(visit.db, alarm_id, comment)
    return Done("The comment is added.")
