"""How the pages show doubted fixes, degraded lights, the fault log and the alarms of links."""

from gbe.notify import alarms
from gbe.runtime.tables import named
from gbe.tracking.recomputing import recompute
from tests.console.recordings import FAR, HOME, NOWHERE, replay_reports
from tests.notify.raised import raise_alarm, raise_link_alarm
from tests.support.daemon import add_controlled_aid
from tests.support.register import add_aid


async def test_doubted_fixes_are_explained_and_not_plotted_until_they_are_confirmed(
    database, db, tmp_path, console, client_of
):
    await add_controlled_aid(db, "7", floating=True)
    await replay_reports(
        database, tmp_path, "C7", [("1", at) for at in (HOME, NOWHERE, NOWHERE, FAR, FAR, FAR)]
    )
    operator, address = await client_of(console, "otto"), "/aid?number=7"
    shown = await operator.get(address)
    assert "2 reports The fix is 0/0." in shown.text
    assert "3 reports The fix jumps 120 km at 000° from the last believed one." in shown.text
    assert ": 0.0 m away" in shown.text and 'class="outside"' not in shown.html
    assert "Newer fixes are doubted" in (await operator.get("/positions")).text
    assert "120 km at 000°" in (await operator.get("/")).text
    assert "Confirm this" not in (await (await client_of(console, "rita")).get(address)).text

    for since, comment, cause in (
        ("2026-01-01T00:00Z", "Seen", "jumped again"),
        ("", "Seen", "is not an ISO 8601 time"),
        (shown.field("since"), " ", "A comment is required"),
    ):
        assert cause in (await operator.post(address, "confirm-position", since=since, comment=comment)).text
    await operator.post(address, "confirm-position", since=shown.field("since"), comment="Towed <there>")
    await recompute(database)
    text = (await operator.get(address)).text
    assert "Confirmed positions otto" in text and "Towed <there>" in text and ": 119,9" in text
    assert "Its position is doubted" not in text and "3 reports" not in text


async def test_a_light_on_its_standby_is_not_plainly_working(database, db, tmp_path, admin):
    await add_controlled_aid(db, "7", flashers="1|2")
    await replay_reports(database, tmp_path, "C7", [("F1", HOME)])
    assert "Lit, but degraded" in (await admin.get("/aid?number=7")).text
    text = (await admin.get("/")).text
    assert "1 aid is not being monitored" in text and "Last known: light degraded. flasher 1 failed" in text
    await db.execute("insert into gbe_store.run (daemon, began, last_seen) values ('test', now(), now())")
    text = (await admin.get("/")).text
    assert "1 aid needs attention" in text and "Light degraded 7 flasher 1 failed" in text


async def test_an_aid_with_only_a_fault_log_never_reads_as_working(database, db, admin):
    today = await db.fetchval("select gbe.today() - 9")
    aid = await add_aid(db, "7", name="Keri", floating=True, logged_since=today)
    await recompute(database)
    text = (await admin.get("/aid?number=7")).text
    assert "Light No fault reported Location No fault reported" in text and "No fault reported: 20" in text
    assert not [word for word in ("Working", "Lit:", "ontact", "On position", "Not known") if word in text]
    text = (await admin.get("/")).text
    assert "No fault reported 7 Keri" in text and "0 Working" not in text

    await db.execute("insert into gbe_store.fault (aton_id, kind, began) values ($1, 'racon', now())", aid)
    await recompute(database)
    text = (await admin.get("/")).text
    assert "1 aid with an open reported fault : 7 Keri (racon)" in text
    assert "Fault reported 7 Keri reported: racon (fault 1)" in text


async def test_the_alarm_of_a_link_lists_its_aids_and_leads_to_no_aid_of_its_name(db, admin):
    await add_aid(db, "router", group="South")
    for number in "12":
        await add_aid(db, number, name=f"Buoy {number}", group="North")
    cause = await raise_link_alarm(db, "router", ["1", "2"], detail="it refuses", occurrences=3)
    silence = await raise_alarm(db, "2", "no_communication", under_alarm_id=cause)
    for address in ("/", "/alarms", "/alarms?group=North", "/alarms?show=all", f"/alarm?id={cause}"):
        answer = await admin.get(address)
        assert "router , with 2 aids" in answer.text and "t refuses" in answer.text, address
        assert address == "/" or not [link for link in answer.links() if "number=router" in link], address
    assert "Occurrences 3" in answer.text
    assert "2 Buoy 2 North Lasts 1 Buoy 1 North No alarm of its own" in answer.text
    assert f"Alarm {cause} explains this silence" in (await admin.get(f"/alarm?id={silence}")).text
    assert "Link down (router) since" in (await admin.get("/aid?number=1")).text
    for address in ("/aid?number=router", "/alarms?group=South", "/alarms?number=router"):
        assert "t refuses" not in (await admin.get(address)).text, address

    listed = named(await alarms.in_brief(db, None, "North", everything=False))
    assert [(row["severity"], row["occurrences"], row["under_alarm_id"], row["aids"]) for row in listed] == [
        ("warning", 1, cause, None),
        ("critical", 3, None, ["1", "2"]),
    ]
