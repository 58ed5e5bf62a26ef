"""The authority's list of causes."""

from aiohttp import web

from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit
from gbe.work import causes

page = Page("Causes", "/work/causes", place=30, under="/work")


@page.view()
async def show(visit: Visit) -> web.Response:
    return visit.render("work/causes.html", causes=(await causes.list_causes(visit.db)).rows)


@page.action("add", role="administrator")
async def add(visit: Visit) -> Done:
    await causes.add_cause(visit.db, visit.form["name"])
    return Done("The cause is on the list.")


@page.action("change", role="administrator")
async def change(visit: Visit) -> Done:
    """The form names the cause as it was shown, so one that a colleague has renamed meanwhile is refused."""
    cause, button = visit.form["cause"], visit.form["button"]
    if button in ("withdrawn", "restored"):
        await causes.change_cause(visit.db, cause, withdrawn=button == "withdrawn")
        return Done(f"The cause is {button}.")
    await causes.change_cause(visit.db, cause, name=visit.form["name"])
    return Done("The cause is renamed.")
