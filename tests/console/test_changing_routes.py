"""Every route that changes something refuses another district's aid, and ignores a repeat."""

import asyncio
import importlib
import json
import pkgutil

import aiohttp
import pytest

from gbe.console import accounts
from gbe.console.api.serving import OPERATIONS
from gbe.console.pages import find_pages
from gbe.store.api_tokens import add_token
from tests.console import changing_routes
from tests.console.changing_routes import NOBODY, THE_AUTHORITY, Form
from tests.console.client import PASSWORD
from tests.support.daemon import add_controlled_aid

SUBJECTS = {
    module.name: importlib.import_module(f"{changing_routes.__name__}.{module.name}").CASES
    for module in pkgutil.iter_modules(changing_routes.__path__)
}
# It ends the sign-in that would send the repeat, so test_districts.py has it.
OWN_PASSWORD = ("/account", "password")
# What people change, without what merely using the console does.
STORED = """
    select 'select array[' || string_agg(format(
        '(select md5(string_agg(t::text, '''' order by t::text)) from (select to_jsonb(r) - %L::text[] from %s r) t)',
        '{last_used,last_signed_in}', oid::regclass), ', ') || ']'
    from pg_class where relnamespace = 'gbe_store'::regnamespace and relkind = 'r'
      and relname not in ('sign_in', 'sign_in_attempt', 'applied_request', 'edit_turn')
"""


def test_every_route_that_changes_something_has_a_case():
    actions = {
        (path, name) for page in find_pages() for path, route in page.routes.items() for name in route.actions
    }
    calls = {(one.method, one.path) for one in OPERATIONS if one.method != "GET"}
    assert actions | calls == {OWN_PASSWORD, *(case.route for cases in SUBJECTS.values() for case in cases)}


def filled(value, **names):
    """A value that is only "{id}" keeps the id's type, for a body."""
    if isinstance(value, dict):
        return {key: filled(one, **names) for key, one in value.items()}
    if isinstance(value, list):
        return [filled(one, **names) for one in value]
    if value == "{id}":
        return names["id"]
    return value.format(**names) if isinstance(value, str) else value


async def prepared(db, case, number):
    await add_controlled_aid(db, number, district="South", group=number)
    if callable(case.given):
        return await case.given(db, number)
    given = None
    for statement in [case.given] if isinstance(case.given, str) else case.given:
        given = await db.fetchval(statement, number)
    return given


async def sender(case, names, people, tokens, rightful):
    """A function that sends the case's request, always the same one, as one of the people."""
    if not isinstance(case, Form):
        address, body = "/api/v1" + case.path.format(**names), json.dumps(filled(case.body, **names))

        async def call(who):
            headers = {
                "Authorization": f"Bearer {tokens[who]}",
                "Content-Type": "application/json",
                "Idempotency-Key": names["number"],
            }
            return await people[who].request(case.method, address, data=body, headers=headers)

        return call

    address = case.address.format(**names)
    fields = {name: str(value) for name, value in filled(case.fields, **names).items()}
    if case.file:
        preview = await people[rightful].post(
            address, case.action, file=case.file.format(**names).encode(), **fields
        )
        fields = preview.hidden_fields() | fields | {"button": "store"}

    async def post(who):
        form = fields | {"action": case.action, "csrf": people[who].csrf, "once": names["number"]}
        return await people[who].request("POST", address, data=aiohttp.FormData(form), allow_redirects=False)

    return post


def gist(answer):
    return answer.status, answer.body, answer.headers.get("Location"), answer.headers.get("Set-Cookie")


@pytest.mark.parametrize("subject", SUBJECTS)
async def test_a_route_refuses_another_districts_aid_and_ignores_a_repeat(subject, db, console, client_of):
    people, tokens = {}, {}
    for who, districts in {"north": ["North"], "south": ["East", "South"], "national": []}.items():
        await accounts.add_account(db, who, "administrator", PASSWORD)
        await accounts.limit_account(db, who, districts, [])
        people[who] = await client_of(console, who)
        tokens[who] = await add_token(db, who, "administrator", districts=districts)
    stored = (await db.prepare(await db.fetchval(STORED))).fetchval

    for place, case in enumerate(SUBJECTS[subject]):
        names = {"number": f"A{place}"}
        names["id"] = await prepared(db, case, names["number"])
        rightful = "national" if case.about == THE_AUTHORITY else "south"
        send = await sender(case, names, people, tokens, rightful)

        before = await stored()
        for who in {NOBODY: [], THE_AUTHORITY: ["north", "south"]}.get(case.about, ["north"]):
            refusal = await send(who)
            assert (refusal.status, "may change only the aids of" in refusal.text) == (403, True), (
                case,
                refusal.text,
            )
            assert await stored() == before, case

        first = await send(rightful)
        after = await stored()
        assert (after != before) == case.stores, f"{case}: {first.text}"
        if case.stores:
            assert first.status < 400, f"{case}: {first.text}"
            repeats = await asyncio.gather(send(rightful), send(rightful))
            assert list(map(gist, repeats)) == [gist(first)] * 2, case
        else:
            assert first.status != 403, case
        assert await stored() == after, case
