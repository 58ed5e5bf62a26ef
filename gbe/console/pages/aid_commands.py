"""Commands to an aid's controller, and its firmware."""

import re
from datetime import timedelta

from aiohttp import web

from gbe.commands import orders
from gbe.commands.controllers import controller_of, latest_rollouts, verbs_understood
from gbe.console.frame.chosen_aids import find_aid
from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit, whole_number

page = Page("Commands", "/aid/commands", under="/", aid_tab=70)


@page.view()
async def show(visit: Visit) -> web.Response:
    aid = await find_aid(visit)
    number = aid["number"]
    return visit.render(
        "aid_commands.html",
        aid=aid,
        controller=await controller_of(visit.db, number),
        verbs=await verbs_understood(visit.db, number),
        commands=await orders.of_aid(visit.db, number, visit.offset),
        firmware=await latest_rollouts(visit.db, number),
    )


@page.action("send", role="operator")
async def send(visit: Visit) -> Done:
    form = visit.form
    # A space before a time of day belongs to its date.
    arguments = re.findall(r"\S+(?: [0-9]{2}:\S+)?", form["arguments"])
    expires_in = timedelta(days=whole_number("the number of days", form["days"], 365))
    command = await orders.send(visit.db, visit.query["number"], form["verb"], arguments, expires_in)
    return Done(f"Command {command} waits for the controller's next session.")


@page.action("cancel", role="operator")
async def cancel(visit: Visit) -> Done:
    command = whole_number("id", visit.form["id"], 2**63 - 1)
    gone_out = await orders.cancel(visit.db, [command])
    if not gone_out:
        return Done(f"Command {command} is cancelled.")
    return Done(
        f"Command {command} is cancelled, but it had gone out, so the controller may have acted on it."
    )
