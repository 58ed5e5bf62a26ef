"""Signing in, rights and CSRF."""

import asyncio
import ssl

import aiohttp
import asyncpg
import pytest
import trustme

from gbe.console.pages import find_pages
from tests.console.client import PASSWORD
from tests.support.register import add_aid

ROUTES = {path: route for page in find_pages() for path, route in page.routes.items()}
ACTIONS = [(path, name) for path, route in ROUTES.items() for name in route.actions]
# Stated apart from the pages, so that an action which declares too low a role fails here.
FOR_READERS = ("/account", "/reliability/system")
FOR_ADMINISTRATORS = (
    "/aid/entry",
    "/register/add",
    "/register/upload",
    "/lines",
    "/system/accounts",
    "/work/causes",
)
# On pages whose other actions are an operator's.
ACTIONS_FOR_ADMINISTRATORS = (("/aid/work", "interval"), ("/work/inspections", "intervals"))


async def test_every_route_sends_a_stranger_to_sign_in(console, client_of):
    stranger = await client_of(console)
    for path in ROUTES:
        assert (await stranger.get(path)).path == "/sign-in"
        assert (await stranger.post(path, "save")).path == "/sign-in"


async def test_every_action_is_refused_below_its_role(console, client_of):
    reader, operator = await client_of(console, "rita"), await client_of(console, "otto")
    for path, action in ACTIONS:
        assert ((await reader.post(path, action)).status == 403) == (path not in FOR_READERS), (path, action)
        is_above_operators = path in FOR_ADMINISTRATORS or (path, action) in ACTIONS_FOR_ADMINISTRATORS
        assert ((await operator.post(path, action)).status == 403) == is_above_operators, (path, action)
    for path in ("/register/add", "/register/upload", "/system/accounts"):
        assert "needs the administrator role" in (await operator.get(path)).text


async def test_every_action_needs_this_sign_ins_token_and_this_site(console, admin, client_of):
    other = await client_of(console, "otto")
    for path, action in ACTIONS:
        for wrong in ({"csrf": ""}, {"csrf": other.csrf}, {"headers": {"Sec-Fetch-Site": "same-site"}}):
            answer = await admin.post(path, action, **wrong)
            assert (answer.status, "another site" in answer.text) == (403, True), (path, action, wrong)
    assert (await admin.post("/sign-out", "", csrf="")).status == 403
    assert (await other.post("/sign-in", "", csrf="", name="adele", password=PASSWORD)).status == 403


async def test_a_wrong_password_and_an_unknown_name_get_one_answer(console, client_of):
    client = await client_of(console)
    for name in ("rita", "nobody"):
        answer = await client.sign_in(name, "not the password")
        assert (answer.status, answer.field("name")) == (403, name)
        assert "The name or the password is wrong." in answer.text


async def test_five_failures_stop_even_the_right_password_for_a_while(console, client_of, db):
    client = await client_of(console)
    await client.get("/sign-in")
    guesses = await asyncio.gather(*(client.sign_in("rita", f"guess {n}") for n in range(8)))
    assert sorted(answer.status for answer in guesses) == [403] * 5 + [429] * 3
    assert "try again in 15 min" in (await client.sign_in("RITA")).text
    # Without behind_proxy, a header does not give another address.
    assert (await client.sign_in("rita", headers={"X-Forwarded-For": "192.0.2.1"})).status == 429
    assert (await client.sign_in("otto")).status == 200
    await db.execute("update gbe_store.sign_in_attempt set at = at - interval '15 minutes'")
    assert (await client.sign_in("rita")).status == 200


async def test_behind_a_proxy_one_clients_failures_do_not_lock_out_another(start_console, client_of):
    client = await client_of(await start_console(behind_proxy=True))
    form = await client.get("/sign-in")
    assert "Secure" in form.headers["Set-Cookie"]

    async def attempt(password, forwarded):
        headers = {"X-Forwarded-For": forwarded, "Cookie": form.headers["Set-Cookie"].split(";")[0]}
        fields = {"csrf": form.field("csrf"), "name": "rita", "password": password}
        return (
            await client.request("POST", "/sign-in", data=fields, headers=headers, allow_redirects=False)
        ).status

    assert [await attempt("wrong", f"198.51.100.{n}, 192.0.2.1") for n in range(6)] == [403] * 5 + [429]
    assert await attempt(PASSWORD, "192.0.2.2") == 303


async def test_signing_in_leads_back_to_the_page_asked_for_and_never_to_another_site(console, client_of):
    client = await client_of(console)
    for then, expected in [
        ("/alarms?show=all", "/alarms?show=all"),
        ("//example.org", "/"),
        ("/\\example.org", "/"),
    ]:
        answer = await client.sign_in("rita", params={"then": then}, allow_redirects=False)
        assert answer.headers["Location"] == expected
    assert "HttpOnly" in answer.headers["Set-Cookie"]


@pytest.mark.parametrize(
    "ending",
    [
        "select gbe.remove_account('rita')",
        "select gbe.set_account_password('rita', '$argon2id$another')",
        "update gbe_store.sign_in set last_seen = now() - interval '12 hours'",
        "update gbe_store.sign_in set began = now() - interval '30 days'",
    ],
)
async def test_a_sign_in_ends(console, client_of, db, ending):
    reader = await client_of(console, "rita")
    await db.execute(ending)
    assert (await reader.get("/")).path == "/sign-in"


async def test_a_page_left_open_keeps_its_sign_in_and_signing_out_ends_it(admin, db):
    await db.execute("update gbe_store.sign_in set last_seen = now() - interval '11 hours'")
    await admin.get("/")
    assert await db.fetchval("select last_seen > now() - interval '1 hour' from gbe_store.sign_in")
    assert (await admin.post("/sign-out", "")).path == "/sign-in"
    assert await db.fetchval("select count(*) from gbe_store.sign_in") == 0


async def test_an_administrator_keeps_accounts_and_a_new_role_holds_at_once(console, admin, client_of, db):
    await add_aid(db, "1")
    await admin.post("/system/accounts", "add", name="Nora", role="operator", password=PASSWORD)
    assert (
        "already an account"
        in (await admin.post("/system/accounts", "add", name="nora", role="reader", password=PASSWORD)).text
    )
    nora = await client_of(console, "nora")
    await admin.post("/system/accounts?name=Nora", "change", role="reader")
    assert (await nora.post("/aid/service?number=1", "discontinue", comment="Ice")).status == 403
    assert "another administrator" in (await admin.post("/system/accounts?name=ADELE", "remove")).text
    await admin.post("/system/accounts?name=Nora", "remove")
    trail = await db.fetch("select author, change from gbe.account_changes where name = 'Nora' order by id")
    assert [tuple(row) for row in trail] == [
        ("adele", "added as operator"),
        ("adele", "role changed from operator to reader"),
        ("adele", "removed"),
    ]


async def test_changing_ones_password_takes_the_present_one(console, client_of, db):
    reader, new = await client_of(console, "rita"), {"new": "another password", "again": "another password"}
    refused = await reader.post("/account", "password", present="a guess", **new)
    assert "That is not your password." in refused.text and "another password" not in refused.html
    assert await db.fetchval("select count(*) from gbe_store.sign_in_attempt") == 1
    changed = await reader.post("/account", "password", present=PASSWORD, **new)
    assert changed.path == "/sign-in" and "Your password is changed." in changed.text
    assert (await reader.sign_in("rita", "another password")).path == "/"


async def test_only_the_console_can_read_a_hash_or_begin_a_sign_in(connect_as):
    administrator = await connect_as("gbe_admin")
    for query in ("table gbe_store.account", "select gbe_store.begin_attempt('a', 'b')"):
        with pytest.raises(asyncpg.InsufficientPrivilegeError):
            await administrator.execute(query)


async def test_every_answer_has_the_policy_and_only_the_tile_server_is_added(start_console, client_of):
    client = await client_of(await start_console(tile_url="https://{s}.tiles.invalid/{z}/{x}/{y}.png"))
    for address in ("/sign-in", "/no-such-page", "/static/console.js"):
        policy = (await client.get(address)).headers["Content-Security-Policy"]
        assert policy.startswith("default-src 'none'; script-src 'self'; style-src 'self';")
        assert "img-src 'self' data: https://*.tiles.invalid;" in policy and "unsafe" not in policy


async def test_the_console_speaks_tls(start_console, client_of, tmp_path):
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    console = await start_console(tls_certificate=str(tmp_path / "server.pem"))
    client = await client_of(console, "rita", connector=aiohttp.TCPConnector(ssl=trust))
    assert console.url.startswith("https:") and all(cookie["secure"] for cookie in client.session.cookie_jar)


async def test_a_database_that_is_away_is_said_so_and_the_console_recovers(admin, db):
    await db.execute(
        """do $$ begin execute format('revoke connect on database %I from public', current_database()); end $$"""
    )
    await db.execute(
        "select pg_terminate_backend(pid, 20000) from pg_stat_activity "
        "where application_name = 'gbe console' and datname = current_database()"
    )
    answer = await admin.get("/")
    assert answer.status == 503 and "nothing is known of the aids" in answer.text
    await db.execute(
        "do $$ begin execute format('grant connect on database %I to public', current_database()); end $$"
    )
    assert (await admin.get("/")).status == 200
