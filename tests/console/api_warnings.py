"""The API's warnings, as a part of the test that uses every operation."""

from tests.support.register import add_aid


async def warnings_are_kept(api, db):
    async def due():
        return [item["due"] for item in (await api.get("/warnings-due"))["items"] if item["number"] == "W"]

    await add_aid(db, "W", name="Keri", floating=True)
    fault = await api.send("/faults", number="W", kind="unlit", comment="c")
    assert await due() == ["no warning"]
    assert (await api.get("/aids/W/warning-draft"))["warning"].endswith(" UNLIT.")
    first = await api.send("/warnings", number="W", series="local", chart="507")
    assert (first["state"], first["fault_ids"], await due()) == ("in force", [fault["id"]], [])
    assert first["text"].splitlines()[:2] == [first["reference"], "CHART 507."]
    twice = {"number": "W", "series": "LOCAL", "warning_number": first["reference"].split()[1]}
    assert "already on record" in (await api.call("POST", "/warnings", twice)).json["error"]
    await api.send(f"/warnings/{first['id']}", "PATCH", sea_area="Baltic", reason="Left out")
    second = await api.send(f"/warnings/{first['id']}/replace", text="DARK")
    cancellation = await api.send(f"/warnings/{second['id']}/cancel")
    assert cancellation["text"].endswith(f"BALTIC.\nCANCEL {second['reference']} AND THIS MSG.")
    assert await api.listed("/warnings", "state", number="W") == ["replaced", "cancelled", "sent"]
    trail = (await api.get(f"/warnings/{first['id']}"))["trail"]
    assert [(entry["author"], entry["action"]) for entry in trail] == [
        (first["entered_by"], action) for action in ("issued", "corrected", "replaced")
    ]
    assert (await api.call("GET", "/warnings/99")).status == 404
