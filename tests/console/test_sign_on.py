"""Single sign-on. The proxy is 127.0.0.2, and everyone else comes from 127.0.0.1."""

import asyncio

import aiohttp
import pytest

from gbe.console import accounts
from gbe.errors import UserError
from gbe.settings.loading import load_settings
from tests.console.client import PASSWORD
from tests.notify.raised import raise_alarm
from tests.support.register import add_aid

HEADER = "X-Remote-User"
SIGN_ON = {"sign_on_header": HEADER, "sign_on_proxies": ("::1", "127.0.0.2/31")}


@pytest.fixture
def proxy_to(client_of):
    return lambda console: client_of(console, connector=aiohttp.TCPConnector(local_addr=("127.0.0.2", 0)))


async def arrive(proxy, name, address="/account"):
    """From now on the proxy names this user."""
    proxy.session.headers[HEADER] = name
    answer = await proxy.get(address)
    if answer.status == 200:
        proxy.csrf = answer.field("csrf")
    return answer


async def test_only_the_proxy_is_believed_and_only_when_it_names_one_known_user(
    start_console, client_of, proxy_to
):
    console = await start_console(**SIGN_ON, behind_proxy=True)
    stranger, proxy = await client_of(console), await proxy_to(console)
    claims = {HEADER: "adele", "X-Forwarded-For": "127.0.0.2", "Forwarded": "for=127.0.0.2"}
    assert (await stranger.get("/", headers=claims)).path == "/sign-in"
    assert (await proxy.get("/")).path == "/sign-in"
    assert (await proxy.get("/api/v1/aids", headers=claims)).status == 401

    for values, cause in [
        (["nobody"], "signed on as nobody, who has no account"),
        (["adele", "rita"], "more than one user"),
        (["adele, rita"], "more than one user"),
        ([""], "named no user"),
        (["(null)"], "named no user"),
        (["ad\tele"], "not visible text"),
    ]:
        answer = await proxy.get("/", headers=[(HEADER, value) for value in values])
        assert (answer.status, cause in answer.text) == (403, True), values

    reader, writer = await asyncio.open_connection(
        "127.0.0.1", console.address.port, local_addr=("127.0.0.2", 0)
    )
    writer.write(b"GET / HTTP/1.0\r\nX-Remote-User: J\xfcri\r\n\r\n")
    assert b"not visible text in UTF-8" in await reader.read()
    writer.close()

    answer = await arrive(proxy, "RITA", "/sign-in?then=/account")
    assert "rita You have the reader role. You came in through" in answer.text
    assert (await proxy.get("/system/accounts")).status == 403


async def test_the_header_decides_who_acts_whatever_the_browser_remembers(start_console, proxy_to, db):
    await add_aid(db, "1")
    alarm = str(await raise_alarm(db, "1"))
    proxy = await proxy_to(await start_console(**SIGN_ON))
    await proxy.sign_in("adele")
    by_password = proxy.csrf
    assert "reader role" in (await arrive(proxy, "rita")).text
    of_rita = proxy.csrf
    await arrive(proxy, "otto")
    for wrong in ({"csrf": ""}, {"csrf": by_password}, {"csrf": of_rita}):
        assert "out of date" in (await proxy.post("/alarms", "acknowledge", ids=alarm, **wrong)).text
    await proxy.post("/alarms", "acknowledge", ids=alarm)
    assert await db.fetchval("select acknowledged_by from gbe.alarms") == "otto"

    assert (await proxy.post("/sign-out", "", csrf="")).status == 403
    assert "still signed in" in (await proxy.post("/sign-out", "")).text
    # Neither the password's sign-in nor the proxy's is left.
    del proxy.session.headers[HEADER]
    assert (await proxy.get("/")).path == "/sign-in"

    await arrive(proxy, "adele")
    await proxy.post("/system/accounts", "add", name="Jüri", role="operator", password="")
    await proxy.post("/system/accounts?name=otto", "change", role="operator", no_password="yes")
    assert "operator role" in (await arrive(proxy, "Ju\u0308ri")).text
    del proxy.session.headers[HEADER]
    for name, password in (("Jüri", ""), ("otto", PASSWORD)):
        assert "the password is wrong" in (await proxy.sign_in(name, password)).text


async def test_a_new_name_gets_the_configured_role_but_a_removed_one_stays_out(start_console, proxy_to, db):
    leave = "https://sso.example.org/logout"
    proxy = await proxy_to(await start_console(**SIGN_ON, sign_on_role="reader", sign_out_url=leave))
    answers = await asyncio.gather(*(arrive(proxy, "new@example.org") for _ in range(3)))
    assert all("reader role" in answer.text for answer in answers)
    changes = await db.fetch("select author, change from gbe.account_changes where name = 'new@example.org'")
    assert list(map(tuple, changes)) == [("single sign-on", "added as reader")]
    assert "operator role" in (await arrive(proxy, "otto")).text
    assert (await proxy.post("/sign-out", "")).headers["Refresh"] == f"0; url={leave}"

    await accounts.remove_account(db, "new@example.org")
    for name in ("NEW@example.org", "token:works", "x" * 65):
        assert (await arrive(proxy, name)).status == 403
    await accounts.add_account(db, "new@example.org", "operator", None)
    assert "operator role" in (await arrive(proxy, "new@example.org")).text


@pytest.mark.parametrize(
    "lines, cause",
    [
        ('sign_on_header = "X-User"', "console: sign_on_header needs sign_on_proxies"),
        ('sign_on_proxies = ["10.0.0.5"]', "sign_on_proxies needs sign_on_header"),
        ('sign_on_role = "reader"', "sign_on_role needs sign_on_header"),
        ('sign_on_role = "administrator"', "console.sign_on_role: 'administrator' is not one of"),
        ('sign_on_header = "X-User: me"', "sign_on_header must be the name of a header"),
        ('sign_on_header = "X-User"\nsign_on_proxies = ["proxy"]', "'proxy' is not an address"),
        ('sign_on_header = "X-User"\nsign_on_proxies = ["10.0.0.5/8"]', "'10.0.0.5/8' is not an address"),
        ('sign_on_header = "X-User"\nsign_on_proxies = ["::/0"]', "would let anyone sign in"),
        (
            'sign_on_header = "X"\nsign_on_proxies = ["::1"]\nsign_out_url = "javascript:1"',
            "sign_out_url must",
        ),
    ],
)
def test_unsound_settings_are_refused_by_name(tmp_path, lines, cause):
    (path := tmp_path / "gbe.toml").write_text(f"[console]\n{lines}")
    with pytest.raises(UserError, match=cause):
        load_settings(path)
