"""Alarms with their acknowledgements and comments (the report's figures 4 and 5)."""

from aiohttp import web

from gbe.console.page import Done, Page
from gbe.console.states import KINDS
from gbe.console.visit import NotFound, Visit, whole_number
from gbe.errors import UserError
from gbe.notify import alarms
from gbe.register.entries import discontinuation_of_alarm
from gbe.store.listing import ROWS_A_PAGE, groups

page = Page("Alarms", "/alarms", place=20)

_ONE = "/alarm"
_LARGEST_ID = 2**63 - 1


@page.view()
async def show_list(visit: Visit) -> web.Response:
    shown = visit.choice("show", *alarms.SHOWN)
    search = alarms.AlarmSearch(
        visit.query["q"].strip(),
        visit.query["group"],
        visit.choice("kind", "", *KINDS),
        visit.query["number"],
    )
    if visit.query["format"]:
        return visit.download(await alarms.matching(visit.db, shown, search), "alarms")
    table = await alarms.matching(visit.db, shown, search, visit.offset, ROWS_A_PAGE)
    return visit.render("alarms.html", alarms=table.rows, groups=await groups(visit.db))


@page.action("acknowledge", role="operator")
async def acknowledge_some(visit: Visit) -> Done:
    """The form names them, so an alarm that came after the page was drawn is never acknowledged unseen."""
    ids = [whole_number("id", text, _LARGEST_ID) for text in visit.form["ids"].split()]
    if not ids:
        raise UserError("no alarm was chosen")
    await alarms.acknowledge(visit.db, ids)
    return Done(
        f"Alarm {ids[0]} is acknowledged." if len(ids) == 1 else f"{len(ids)} alarms are acknowledged."
    )


def _id(visit: Visit) -> int:
    return whole_number("id", visit.query["id"], _LARGEST_ID)


@page.view(_ONE)
async def show_one(visit: Visit) -> web.Response:
    alarm = await alarms.find(visit.db, _id(visit))
    if alarm is None:
        raise NotFound(f"there is no alarm {_id(visit)}")
    return visit.render(
        "alarm.html",
        alarm=alarm,
        cut_off=[]
        if alarm["aids"] is None
        else await alarms.aids_cut_off(visit.db, alarm["id"], visit.offset),
        period=await discontinuation_of_alarm(visit.db, alarm["id"]),
        comments=(await alarms.comments(visit.db, alarm["id"])).rows,
    )


@page.action("answer", role="operator", path=_ONE)
async def answer(visit: Visit) -> Done:
    """One comment box, and a button for each thing that can be done with it."""
    alarm_id, comment = _id(visit), visit.form["comment"]
    match visit.form["button"]:
        case "acknowledge":
            await alarms.acknowledge(visit.db, [alarm_id], comment)
            return Done("The alarm is acknowledged.")
        case "close":
            await alarms.close(visit.db, alarm_id, comment)
            return Done("The alarm is closed.")
    await alarms.add_comment(visit.db, alarm_id, comment)
    return Done("The comment is added.")
