"""Idempotency-Key, If-Match, tokens that expire, and the rate limit."""

import asyncio
from datetime import UTC, datetime, timedelta

from gbe.store.api_tokens import add_token
from tests.console.test_districts import api_of
from tests.support.register import add_aid

FAULT = {"number": "1", "kind": "unlit", "comment": "Dark"}
KEY = {"Idempotency-Key": "one"}


async def test_a_key_is_for_one_request_and_an_edit_for_one_version(db, console, client_of):
    api = await api_of(console, client_of, await add_token(db, "works", "operator"))
    assert (await api.call("POST", "/faults", FAULT, headers=KEY)).status == 422
    await add_aid(db, "1")
    bodies = [FAULT, dict(reversed(FAULT.items()))] * 4
    replies = await asyncio.gather(*(api.call("POST", "/faults", body, headers=KEY) for body in bodies))
    assert [(one.status, one.json) for one in replies] == [(201, replies[0].json)] * 8
    assert await db.fetchval("select count(*) from gbe.faults") == 1
    address = replies[0].headers["Location"].removeprefix("/api/v1")
    for path, body in (("/faults", FAULT | {"comment": "Out"}), (f"{address}/end", {"comment": "Lit"})):
        refused = await api.call("POST", path, body, headers=KEY)
        assert refused.status == 422 and "another request" in refused.json["error"]
    assert (await api.call("POST", "/faults", FAULT, headers={"Idempotency-Key": "k" * 256})).status == 400
    other = await add_token(db, "pilots", "operator")
    assert (await api.call("POST", "/faults", FAULT, token=other, headers=KEY)).json["id"] != replies[0].json[
        "id"
    ]

    version = {"If-Match": (await api.call("GET", address)).headers["ETag"]}
    edits = await asyncio.gather(
        *(
            api.call("PATCH", address, {"source": name, "reason": "Known"}, headers=version)
            for name in ("Ann", "Bo")
        )
    )
    stored, told = sorted(edits, key=lambda reply: reply.status)
    assert (stored.status, told.status) == (200, 412) and stored.json["source"] in told.json["error"]


async def test_a_token_expires_and_is_held_to_the_rate_limit(db, start_console, client_of):
    token = await add_token(db, "works", "reader", expires_at=datetime.now(UTC) + timedelta(1))
    api = await api_of(await start_console(api_calls_a_minute=3), client_of, token)
    replies = [await api.call("GET", "/monitoring") for _ in range(4)]
    assert [one.status for one in replies] == [200, 200, 200, 429]
    assert 1 <= int(replies[-1].headers["Retry-After"]) <= 20
    assert (await api.call("GET", "/monitoring", token=await add_token(db, "other", "reader"))).status == 200
    await db.execute("update gbe_store.api_token set expires_at = now()")
    assert (await api.call("GET", "/monitoring")).status == 401
    assert await db.fetchval("select bool_and(last_used is not null) from gbe.api_tokens")
