"""Changing one's own password."""

from aiohttp import web

from gbe.console import accounts
from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import BadFields, Visit
from gbe.console.sign_in.guard import client_address

page = Page("Your account", "/account")


@page.view()
async def show(visit: Visit) -> web.Response:
    return visit.render("own_account.html", shortest=accounts.SHORTEST_PASSWORD)


@page.action("password", role="reader")
async def change_password(visit: Visit) -> Done:
    name, form = visit.account.name, visit.form
    if form["new"] != form["again"]:
        raise BadFields({"again": "the two new passwords differ"})
    # On a connection of its own, so that a wrong guess stays counted when this action is rolled back.
    async with visit.site.side_pool.connection() as connection:
        known = await accounts.sign_in(
            connection, name, form["present"], client_address(visit.site, visit.request)
        )
    if known is None:
        raise BadFields({"present": "that is not your password"})
    await accounts.set_password(visit.db, name, form["new"])
    return Done("Your password is changed.", "/sign-in")
