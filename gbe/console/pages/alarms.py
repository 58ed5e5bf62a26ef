"""Alarms with their acknowledgements and comments (the report's figures 4 and 5)."""

from aiohttp import web

from gbe.console.filtering import groups
from gbe.console.page import Done, Page
from gbe.console.states import KINDS
from gbe.console.visit import ROWS_A_PAGE, NotFound, Visit, whole_number
from gbe.errors import UserError
from gbe.store.connection import fetch_table

page = Page("Alarms", "/alarms", place=20)

_ONE = "/alarm"
_LARGEST_ID = 2**63 - 1
_SHOWN = {"attention": "needs_attention", "new": "needs_attention and acknowledged_at is null", "all": "true"}
# A choice of ids first, so that only the rows shown have their comments counted.
_LIST = """
    select * from gbe.alarms where id = any (array(
        select id from gbe.alarms
        where {shown} and ($1 = '' or strpos(lower(number || ' ' || name), lower($1)) > 0)
          and $2 in ('', "group") and $3 in ('', kind) and $4 in ('', number)
        order by active desc, began desc, id desc offset $5 limit $6))
    order by active desc, began desc, id desc
"""
_PERIOD = "select * from gbe.discontinuations where alarm_id = $1"
_COMMENTS = "select * from gbe.alarm_comments where alarm_id = $1 order by id"


@page.view()
async def show_list(visit: Visit) -> web.Response:
    query = _LIST.format(shown=_SHOWN[visit.choice("show", *_SHOWN)])
    chosen = (
        visit.query["q"].strip(),
        visit.query["group"],
        visit.choice("kind", "", *KINDS),
        visit.query["number"],
    )
    if visit.query["format"]:
        return visit.download(await fetch_table(visit.db, query, *chosen, 0, None), "alarms")
    alarms = await visit.db.fetch(query, *chosen, visit.offset, ROWS_A_PAGE)
    return visit.render("alarms.html", alarms=alarms, groups=await groups(visit.db))


@page.action("acknowledge", role="operator")
async def acknowledge_some(visit: Visit) -> Done:
    """The form names them, so an alarm that came after the page was drawn is never acknowledged unseen."""
    ids = [whole_number("id", text, _LARGEST_ID) for text in visit.form["ids"].split()]
    if not ids:
        raise UserError("no alarm was chosen")
    await visit.db.execute(
        "select gbe.acknowledge_alarm(id) from unnest($1::bigint[]) as id order by id", ids
    )
    return Done(
        f"Alarm {ids[0]} is acknowledged." if len(ids) == 1 else f"{len(ids)} alarms are acknowledged."
    )


def _id(visit: Visit) -> int:
    return whole_number("id", visit.query["id"], _LARGEST_ID)


@page.view(_ONE)
async def show_one(visit: Visit) -> web.Response:
    alarm = await visit.db.fetchrow("select * from gbe.alarms where id = $1", _id(visit))
    if alarm is None:
        raise NotFound(f"there is no alarm {_id(visit)}")
    return visit.render(
        "alarm.html",
        alarm=alarm,
        period=await visit.db.fetchrow(_PERIOD, alarm["id"]),
        comments=await visit.db.fetch(_COMMENTS, alarm["id"]),
    )


@page.action("answer", role="operator", path=_ONE)
async def answer(visit: Visit) -> Done:
    """One comment box, and a button for each thing that can be done with it."""
    function, notice = {
        "acknowledge": ("acknowledge_alarm", "The alarm is acknowledged."),
        "close": ("close_alarm", "The alarm is closed."),
    }.get(visit.form["button"], ("comment_on_alarm", "The comment is added."))
    await visit.db.execute(f"select gbe.{function}($1, $2)", _id(visit), visit.form["comment"])
    return Done(notice)
