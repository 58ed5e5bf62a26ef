"""The console's accounts and the API's tokens, for administrators."""

from collections.abc import Sequence

from aiohttp import web

from gbe.console import accounts
from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit
from gbe.errors import UserError
from gbe.runtime.clock import parse_moment
from gbe.store import api_tokens, own_aids

page = Page("Accounts", "/system/accounts", place=20, role="administrator", under="/system")

# A token that can change the register is made only by whoever keeps the server, never from a browser.
_TOKEN_ROLES = ("reader", "operator")


def _has_sign_on(visit: Visit) -> bool:
    return visit.site.settings.console.sign_on_header is not None


@page.view()
async def show(visit: Visit) -> web.Response:
    return await _draw(visit)


async def _draw(visit: Visit, new_token: str = "", doubts: Sequence[str] = ()) -> web.Response:
    return visit.render(
        "accounts.html",
        accounts=(await accounts.all_accounts(visit.db, ignoring_case=True)).rows,
        changes=await accounts.latest_changes(visit.db),
        roles=accounts.ROLES,
        shortest=accounts.SHORTEST_PASSWORD,
        has_sign_on=_has_sign_on(visit),
        tokens=(await api_tokens.list_tokens(visit.db)).rows,
        token_roles=_TOKEN_ROLES,
        new_token=new_token,
        doubts=doubts,
    )


def _own_aids(visit: Visit) -> tuple[list[str], list[str]]:
    """The districts and the owners. A name may hold commas, so only a line's end can part two."""
    districts, owners = (
        [line.strip() for line in visit.form[name].splitlines() if line.strip()]
        for name in ("districts", "owners")
    )
    return districts, owners


async def _limit(visit: Visit, name: str) -> list[str]:
    """Returns a warning for each name that no aid has. A form without these fields leaves the limits alone."""
    if "districts" in visit.form or "owners" in visit.form:
        await accounts.limit_account(visit.db, name, *_own_aids(visit))
    return await own_aids.doubts_about(visit.db, *_own_aids(visit))


@page.action("add", role="administrator")
async def add(visit: Visit) -> Done:
    name = visit.form["name"].strip()
    password = None if _has_sign_on(visit) and not visit.form["password"] else visit.form["password"]
    await accounts.add_account(visit.db, name, visit.form["role"], password)
    return Done(" ".join([f"The account {name} is added.", *await _limit(visit, name)]))


async def _someone_else(visit: Visit) -> str:
    """Keeps administrators from shutting themselves out."""
    if await accounts.is_same_name(visit.db, visit.query["name"], visit.account.name):
        raise UserError("your own account can be changed only by another administrator")
    return visit.query["name"]


@page.action("change", role="administrator")
async def change(visit: Visit) -> Done:
    name = await _someone_else(visit)
    await accounts.set_role(visit.db, name, visit.form["role"])
    if visit.form["no_password"]:
        if visit.form["password"]:
            raise UserError("either give a new password or take the password away")
        await accounts.set_password(visit.db, name, None)
    elif visit.form["password"]:
        await accounts.set_password(visit.db, name, visit.form["password"])
    return Done(" ".join([f"The account {name} is changed.", *await _limit(visit, name)]), page.path)


@page.action("remove", role="administrator")
async def remove(visit: Visit) -> Done:
    name = await _someone_else(visit)
    await accounts.remove_account(visit.db, name)
    return Done(f"The account {name} is removed.", page.path)


@page.action("add-token", role="administrator")
async def add_token(visit: Visit) -> Done:
    """It answers at once, since a notice would put the token in a cookie."""
    if visit.form["role"] not in _TOKEN_ROLES:
        raise UserError("the role of a token that is made here must be reader or operator")
    form = visit.form
    name, (districts, owners) = form["name"].strip(), _own_aids(visit)
    expires_at = parse_moment(form["expires"], visit.situation.zone) if form["expires"] else None
    token = await api_tokens.add_token(
        visit.db, name, form["role"], expires_at=expires_at, districts=districts, owners=owners
    )
    form.clear()
    shown = await _draw(visit, token, await own_aids.doubts_about(visit.db, districts, owners))
    return Done(
        f"The token {name} was made earlier. If it was not copied, revoke it and make another.",
        page=shown.text,
    )


@page.action("revoke-token", role="administrator")
async def revoke_token(visit: Visit) -> Done:
    await api_tokens.revoke_token(visit.db, visit.form["name"])
    return Done(f"The token {visit.form['name']} is revoked.", page.path)
