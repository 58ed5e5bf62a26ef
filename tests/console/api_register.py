"""The register's part of test_api.py, which holds that every operation is used."""

from gbe.store.api_tokens import add_token


async def the_register_is_kept(api, db):
    token = await add_token(db, "assets", "administrator")

    async def send(method, address, status=200, **body):
        reply = await api.call(method, address, body, token=token)
        assert reply.status == status, reply
        return reply.json

    columns = {"latitude": 59.5, "longitude": 24, "floating": True, "group": "Bay", "category": 1}
    assert (await api.call("POST", "/register", {"number": "R1", "columns": columns})).status == 403
    for number in ("R1", "R2"):
        added = await send("POST", "/register", number=number, columns=columns, at="2024-01-01")
    assert (added["aid"]["established"], added["aid"]["columns"]["floating"]) == ("2024-01-01", True)
    await send("PATCH", "/register/R1", 422, columns={"key": "never by the API"})
    await send("PATCH", "/register/R9", 404, columns={"category": 2})

    changed = await send(
        "PATCH", "/register/R1", columns={"category": 2}, at="2025-01-01", comment="Reviewed"
    )
    entry = changed["aid"]["history"][1]["entry"]
    await send(
        "PATCH", f"/register/R1/history/{entry}", columns={"category": 3}, at="2025-02-01", comment="A slip"
    )
    await send("PATCH", "/register/R1/history/0", columns={"name": "Outer"}, comment="Unnamed")
    tried = await send("POST", "/register/R1/retire", at="2025-06-01", dry_run=True)
    assert (tried["aid"]["columns"]["retired"], tried["moved_figures"]) == (True, [])
    states = (await api.get("/register/R1"))["history"]
    assert [(s["valid_from"], s["columns"]["name"], s["columns"]["category"]) for s in states] == [
        (None, "Outer", 1),
        ("2025-02-01T00:00:00Z", "Outer", 3),
    ]
    after = (await send("POST", f"/register/R1/history/{entry}/withdraw", comment="Never so"))["aid"]
    assert after["columns"]["category"] == 1
    assert [(one["author"], one["action"]) for one in after["trail"]] == [
        ("token:assets", action) for action in ("added", "changed", "corrected", "corrected", "withdrawn")
    ]


async def times_out_of_service_are_kept(api):
    winter = {"kind": "seasonal", "comment": "Ice", "began": "2090-11-15", "ended": "2091-04-20"}
    planned = (await api.send("/out-of-service", group="Bay", **winter))["items"]
    assert [(one["number"], one["state"]) for one in planned] == [("R1", "planned"), ("R2", "planned")]
    assert (await api.send("/out-of-service", number="R1", **winter))["items"] == planned[:1]
    clash = await api.call("POST", "/out-of-service", winter | {"number": "R1", "began": "2091-01-01"})
    assert clash.status == 422 and f"time out of service {planned[0]['id']} (seasonal" in clash.json["error"]

    address = f"/out-of-service/{planned[0]['id']}"
    reopened = await api.send(address, "PATCH", ended=None, reason="Not known")
    assert reopened["items"][0]["ended"] is None
    assert (await api.send(f"{address}/withdraw", comment="Stays out"))["items"] == []
    gone = await api.get(address)
    assert (gone["record"], [one["action"] for one in gone["trail"]]) == (
        None,
        ["added", "changed", "withdrawn"],
    )
    assert await api.listed("/out-of-service", "number", group="Bay", state="planned") == ["R2"]
