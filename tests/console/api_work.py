"""The API's work list, jobs and inspections, as a part of the test that uses every operation."""

from datetime import UTC, datetime, timedelta

from gbe.store.api_tokens import add_token
from tests.notify.raised import raise_alarm
from tests.support.register import add_aid


async def work_is_kept(api, db):
    operator, api.token = api.token, await add_token(db, "workshop", "administrator")
    now = datetime.now(UTC).replace(microsecond=0)
    await add_aid(db, "JOB", category=1, group="Work", latitude=10)
    alarm = await raise_alarm(db, "JOB", began=now - timedelta(hours=5))
    fault = await db.fetchval("select gbe.add_fault('JOB', 'damaged', 'Dented')")

    cause = await api.send("/causes", name="Seals")
    job = await api.send(
        f"/alarms/{alarm}/job", "PATCH", assigned_to="Sektori", cause="seals", arrived=now.isoformat()
    )
    assert (job["cause"], datetime.fromisoformat(job["arrived"])) == ("Seals", now)
    await api.send(f"/causes/{cause['id']}", "PATCH", name="Grey seals", withdrawn=True)
    assert (await api.get("/causes"))["items"][-1] == cause | {"name": "Grey seals", "withdrawn": True}
    read = {"If-Match": (await api.call("GET", f"/alarms/{alarm}/job")).headers["ETag"]}
    for status in (200, 412):
        assert (
            await api.call("PATCH", f"/alarms/{alarm}/job", {"arrived": None}, headers=read)
        ).status == status
    job = await api.get(f"/alarms/{alarm}/job")
    assert (job["cause"], job["arrived"], len(job["trail"])) == ("Grey seals", None, 4)
    await api.send(f"/faults/{fault}/job", "PATCH", due="2030-01-01")
    assert (await api.get(f"/faults/{fault}/job"))["due"] == "2030-01-01"
    assert (await api.call("PATCH", f"/faults/{fault}/job", {"cause": "Grey seals"})).status == 422
    assert (await api.call("GET", "/faults/99999/job")).status == 404
    assert await api.listed("/jobs", "kind", number="JOB") == ["damaged", "light_down"]
    assert (await api.get("/failures-by-cause", number="JOB"))["items"] == []

    intervals = await api.send("/inspection-intervals", number="JOB", every="6mo")
    assert intervals == await api.get("/inspection-intervals")
    visit = await api.send("/inspections", number="JOB", date="2020-08-31")
    assert [one["due"] for one in (await api.get("/inspections-due"))["items"]] == ["2021-02-28"]
    [entry] = (await api.get("/work", near="JOB", within_nm=1))["items"]
    assert [task["kind"] for task in entry["tasks"]] == ["light_down", "damaged", "inspection"]
    await api.send(f"/inspections/{visit['id']}", "PATCH", withdrawn=True, reason="Another aid")
    trail = (await api.get(f"/inspections/{visit['id']}"))["trail"]
    assert [change["action"] for change in trail] == ["added", "withdrawn"]
    assert await api.listed("/inspections", "withdrawn") == [True]
    [latest] = (await api.get("/work/trail", number="JOB", limit=1))["items"]
    assert (latest["action"], latest["comment"]) == ("withdrawn", "Another aid")
    api.token = operator
