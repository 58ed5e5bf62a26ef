"""Commands to an aid's controller, and its firmware."""

import re
from datetime import timedelta

from aiohttp import web

from gbe.console.lookup import find_aid
from gbe.console.page import Done, Page
from gbe.console.visit import ROWS_A_PAGE, Visit, whole_number

page = Page("Commands", "/aid/commands", under="/", aid_tab=70)

_VERBS = """
    select v.* from gbe.command_verbs v, gbe.controllers c
    where c.number = $1 and v.since_version <= coalesce(c.version, v.since_version) order by v.place
"""
_COMMANDS = f"""
    select * from gbe.commands where number = $1 order by state = 'waiting' desc, id desc offset $2 limit {ROWS_A_PAGE}
"""
_FIRMWARE = "select * from gbe.firmware_progress where number = $1 order by rollout_id desc limit 5"


@page.view()
async def show(visit: Visit) -> web.Response:
    aid = await find_aid(visit)
    number = aid["number"]
    return visit.render(
        "aid_commands.html",
        aid=aid,
        controller=await visit.db.fetchrow("select * from gbe.controllers where number = $1", number),
        verbs=await visit.db.fetch(_VERBS, number),
        commands=await visit.db.fetch(_COMMANDS, number, visit.offset),
        firmware=await visit.db.fetch(_FIRMWARE, number),
    )


@page.action("send", role="operator")
async def send(visit: Visit) -> Done:
    form = visit.form
    # A space before a time of day belongs to its date.
    arguments = re.findall(r"\S+(?: [0-9]{2}:\S+)?", form["arguments"])
    expires_in = timedelta(days=whole_number("the number of days", form["days"], 365))
    query = "select gbe.send_command($1, $2, $3, $4)"
    command = await visit.db.fetchval(query, visit.query["number"], form["verb"], arguments, expires_in)
    return Done(f"Command {command} waits for the controller's next session.")


@page.action("cancel", role="operator")
async def cancel(visit: Visit) -> Done:
    command = whole_number("id", visit.form["id"], 2**63 - 1)
    if await visit.db.fetchval("select gbe.cancel_command($1)", command):
        return Done(f"Command {command} is cancelled.")
    return Done(
        f"Command {command} is cancelled, but it had gone out, so the controller may have acted on it."
    )
