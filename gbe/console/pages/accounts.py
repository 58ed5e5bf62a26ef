"""The console's accounts, for administrators."""

from aiohttp import web

from gbe.console import accounts
from gbe.console.page import Done, Page
from gbe.console.visit import Visit
from gbe.errors import UserError

page = Page("Accounts", "/system/accounts", place=20, role="administrator", under="/system")


@page.view()
async def show(visit: Visit) -> web.Response:
    return visit.render(
        "accounts.html",
        accounts=(await accounts.all_accounts(visit.db, ignoring_case=True)).rows,
        changes=await accounts.latest_changes(visit.db),
        roles=accounts.ROLES,
        shortest=accounts.SHORTEST_PASSWORD,
    )


@page.action("add", role="administrator")
async def add(visit: Visit) -> Done:
    name = visit.form["name"].strip()
    await accounts.add_account(visit.db, name, visit.form["role"], visit.form["password"])
    return Done(f"The account {name} is added.")


async def _someone_else(visit: Visit) -> str:
    """Keeps administrators from shutting themselves out."""
    if await accounts.is_same_name(visit.db, visit.query["name"], visit.account.name):
        raise UserError("your own account can be changed only by another administrator")
    return visit.query["name"]


@page.action("change", role="administrator")
async def change(visit: Visit) -> Done:
    name = await _someone_else(visit)
    await accounts.set_role(visit.db, name, visit.form["role"])
    if visit.form["password"]:
        await accounts.set_password(visit.db, name, visit.form["password"])
    return Done(f"The account {name} is changed.", page.path)


@page.action("remove", role="administrator")
async def remove(visit: Visit) -> Done:
    name = await _someone_else(visit)
    await accounts.remove_account(visit.db, name)
    return Done(f"The account {name} is removed.", page.path)
