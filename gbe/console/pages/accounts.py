"""The console's accounts, for administrators."""

from aiohttp import web

from gbe.console.accounts import ROLES, SHORTEST_PASSWORD, add_account, set_password
from gbe.console.page import Done, Page
from gbe.console.visit import Visit
from gbe.errors import UserError

page = Page("Accounts", "/system/accounts", place=20, role="administrator", under="/system")


@page.view()
async def show(visit: Visit) -> web.Response:
    return visit.render(
        "accounts.html",
        accounts=await visit.db.fetch("select * from gbe.accounts order by lower(name)"),
        changes=await visit.db.fetch("select * from gbe.account_changes order by id desc limit 20"),
        roles=ROLES,
        shortest=SHORTEST_PASSWORD,
    )


@page.action("add", role="administrator")
async def add(visit: Visit) -> Done:
    name = visit.form["name"].strip()
    await add_account(visit.db, name, visit.form["role"], visit.form["password"])
    return Done(f"The account {name} is added.")


async def _someone_else(visit: Visit) -> str:
    """Keeps administrators from shutting themselves out."""
    if await visit.db.fetchval("select lower($1) = lower($2)", visit.query["name"], visit.account.name):
        raise UserError("your own account can be changed only by another administrator")
    return visit.query["name"]


@page.action("change", role="administrator")
async def change(visit: Visit) -> Done:
    name = await _someone_else(visit)
    await visit.db.execute("select gbe.set_account_role($1, $2)", name, visit.form["role"])
    if visit.form["password"]:
        await set_password(visit.db, name, visit.form["password"])
    return Done(f"The account {name} is changed.", page.path)


@page.action("remove", role="administrator")
async def remove(visit: Visit) -> Done:
    name = await _someone_else(visit)
    await visit.db.execute("select gbe.remove_account($1)", name)
    return Done(f"The account {name} is removed.", page.path)
