"""What an account or a token that is kept to its own aids may do, beyond each route's plain case."""

import asyncio
import json

from gbe.console import accounts
from gbe.store.api_tokens import add_token
from tests.console.api_client import Api
from tests.console.client import PASSWORD
from tests.notify.raised import raise_alarm, raise_link_alarm
from tests.support.register import add_aid


async def api_of(console, client_of, token):
    client = await client_of(console)
    return Api(client, json.loads((await client.get("/api/v1/openapi.json")).body), token)


async def test_no_aid_is_moved_in_or_out_and_nothing_mixed_is_changed(db, console, client_of):
    await add_aid(db, "N", district="North", group="Bay", light="always")
    await add_aid(db, "S", district="South", group="Bay", light="always")
    await add_aid(db, "P", district="South", owner="Port")
    await add_aid(db, "X")
    token = await add_token(db, "north", "administrator", districts=["North"], owners=["Port"])
    api, national = await api_of(console, client_of, token), await add_token(db, "all", "administrator")

    async def status(method, address, token=None, **body):
        return (await api.call(method, address, body, token=token)).status

    for when in ({}, {"at": "2020-01-01"}, {"at": "2090-01-01"}, {"from_start": True}, {"dry_run": True}):
        for number, columns in (
            ("N", {"district": "South"}),
            ("N", {"district": None}),
            ("S", {"district": "North"}),
            ("X", {"owner": "Port"}),
            ("P", {"owner": "State"}),
        ):
            assert await status("PATCH", f"/register/{number}", columns=columns, **when) == 403, (
                number,
                when,
            )
        assert await status("PATCH", "/register/P", columns={"name": str(when)}, **when) == 200
    assert (
        await db.fetchval(
            "select count(*) from gbe_store.aton_change c join gbe_store.aton a on a.id = aton_id where number <> 'P'"
        )
        == 0
    )

    # An aid that came from elsewhere can be put right, but the move cannot be taken back, dated anew or called off.
    for at, district in (("2020-01-01", "North"), ("2090-01-01", "South")):
        assert await status("PATCH", "/register/X", national, columns={"district": district}, at=at) == 200
    assert await status("PATCH", "/register/X", columns={"name": "Keri"}, from_start=True) == 200
    assert (
        await status("PATCH", "/register/X/history/0", columns={"district": "North"}, comment="Ours") == 403
    )
    assert await status("PATCH", "/register/X", columns={"district": "North"}, from_start=True) == 403
    for state in (await api.get("/register/X"))["history"][1:]:
        entry = f"/register/X/history/{state['entry']}"
        assert await status("POST", f"{entry}/withdraw", comment="No") == 403, state
        assert await status("PATCH", entry, at="2021-06-01", comment="Later") == 403, state

    fault = await api.send("/faults", number="N", kind="unlit", comment="Dark")
    assert await status("PATCH", f"/faults/{fault['id']}", number="S", reason="Theirs") == 403
    theirs = await db.fetchval("select gbe.add_fault('S', 'unlit', 'Dark')")
    assert await status("PATCH", f"/faults/{theirs}", number="N", reason="Ours") == 403
    assert await status("POST", "/out-of-service", group="Bay", kind="seasonal", comment="Ice") == 403
    for numbers, expected in ((["N", "S"], 403), (["N", "P"], 200)):
        alarm = await raise_link_alarm(db, f"feed {expected}", numbers)
        assert await status("POST", f"/alarms/{alarm}/acknowledge") == expected
    assert await api.listed("/aids", "number") == ["N", "P", "S", "X"]

    await accounts.limit_account(db, "adele", ["North"], [])
    adele = await client_of(console, "adele")
    both = f"{await raise_alarm(db, 'N')} {await raise_alarm(db, 'S')}"
    refused = await adele.post("/alarms", "acknowledge", ids=both, comment="Kept")
    assert (refused.status, refused.field("comment")) == (
        403,
        "Kept",
    ) and "Aid S belongs to others" in refused.text
    assert (await adele.post("/lines", "save", number="L", members="N\nS")).status == 403
    # A download of the whole register may come back, if only the account's own rows were edited.
    shown = await adele.post("/register/upload", "upload", file=b"number,name\nN,Outer\nS,S\n")
    assert (
        "1 changed"
        in (await adele.post("/register/upload", "upload", **shown.hidden_fields(), button="store")).text
    )
    changed = await adele.post("/account", "password", present=PASSWORD, new=PASSWORD * 2, again=PASSWORD * 2)
    assert "Your password is changed" in changed.text


async def test_a_plan_that_falls_due_in_another_district_stops_nobody(db, console, client_of):
    await add_aid(db, "N", district="North")
    await add_aid(db, "S", district="South")
    api = await api_of(console, client_of, await add_token(db, "north", "administrator", districts=["North"]))
    plan = """select gbe.enter_aids('[{"number": "S", "name": "New"}]',
                                    now() + interval '0.3 s', expect => 'existing')"""
    await db.execute(plan)
    await asyncio.sleep(0.3)
    await api.send("/register/N", "PATCH", columns={"name": "Outer"})
    assert await db.fetchval("select name from gbe_store.aton where number = 'S'") == "New"


async def test_the_commands_and_the_page_limit_accounts_and_tokens(db, gbe, admin):
    await add_aid(db, "N", district="North")
    gbe(
        "user", "add", "nora", "--no-password", "--district", "North", "--district", "East", "--owner", "Port"
    )
    gbe("token", "add", "kunda", "--owner", "Port", "--expires", "2090-01-01")
    limits = "select districts, owners from gbe.accounts where name = 'nora'"
    assert tuple(await db.fetchrow(limits)) == (["East", "North"], ["Port"])
    assert await db.fetchval(
        "select owners = '{Port}' and expires_at = '2090-01-01 00:00Z' from gbe.api_tokens"
    )

    address = "/system/accounts?name=nora"
    shown = await admin.get(address)
    assert "Only East, North, Port" in shown.text
    await accounts.set_role(db, "nora", "operator")
    typed = {"action": "change", "role": "reader", "districts": "Nroth", "owners": ""}
    told = await admin.post(address, "change", **shown.hidden_fields() | typed)
    assert told.status == 409 and "Role was “reader”, and is now “operator”" in told.text
    done = await admin.post(address, "change", **told.hidden_fields() | typed | {"role": "operator"})
    assert "No aid has the district 'Nroth'" in done.text
    assert tuple(await db.fetchrow(limits)) == (["Nroth"], [])

    named = await admin.post("/system/accounts", "add", name="Token:works", role="reader", password=PASSWORD)
    assert named.status == 422 and "marks a token" in named.text
