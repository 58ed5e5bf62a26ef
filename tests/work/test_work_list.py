"""The order of the work list, its reasons and its exports."""

from datetime import UTC, datetime, timedelta

import openpyxl
import pyogrio.raw
import pytest

from gbe.tracking.recomputing import recompute
from gbe.work import jobs
from gbe.work.ranking import WorkSearch, work_list
from gbe.work.targets import Clocks
from tests.notify.raised import end_alarm, raise_alarm
from tests.support.register import add_aid

HOUR = 3_600_000
ODD = '=1+1 <Põhja> & "x"\x07'


@pytest.mark.parametrize("down", [{"light"}, {"location"}, {"daymark"}, {"light", "daymark"}])
@pytest.mark.parametrize("after_h", [0, 500])
def test_the_target_is_lost_when_an_hour_by_hour_count_says_so(down, after_h):
    owed, lost, hours = [4000, 10_000], [10, 60], 0
    lasts_ms = Clocks(0.99, 4000 * HOUR, 10 * HOUR, 10_000 * HOUR, 60 * HOUR, 0.25).lasts_ms(
        down, after_h * HOUR
    )
    while all(one <= 0.01 * whole for one, whole in zip(lost, owed, strict=True)):
        is_night, failed = hours % 4 == 0, down if hours >= after_h else set()
        owed = [owed[0] + is_night, owed[1] + 1]
        by_night = is_night and bool(failed - {"daymark"})
        lost = [lost[0] + by_night, lost[1] + (by_night or bool(failed - {"light"}))]
        hours += 1
    assert lasts_ms / HOUR == pytest.approx(hours, abs=4)


def test_a_light_that_is_never_owed_loses_nothing():
    assert Clocks(0.99, 0, 0, HOUR, 0, 0).lasts_ms({"light"}) is None


async def test_the_list_is_ranked_explained_and_exported(db, database, connect_as, gbe):
    now = datetime.now(UTC)
    logged = {"light": "always", "logged_since": now.date() - timedelta(100)}
    for place, (number, category) in enumerate(
        [*zip("ABCDEFGH", (3, 3, 3, 2, 1, 1, 1, 1), strict=True), ("I", None)]
    ):
        await add_aid(db, number, category=category, latitude=59 + place / 20, name=ODD, **logged)
    for number, kind, hours in [
        ("A", "unlit", 1),
        ("B", "unlit", 50),
        ("C", "missing", 80),
        ("D", "daymark", 1),
        ("E", "damaged", 1),
        ("I", "unlit", 1),
    ]:
        await db.execute(
            "select gbe.add_fault($1, $2, 'Seen', $3)", number, kind, now - timedelta(hours=hours)
        )
    await recompute(database)
    await db.execute("select gbe.set_inspection_interval('1 year', category => 1)")
    for number, days in [("E", 1), ("F", 400), ("G", 1), ("H", 1)]:
        await db.execute("select gbe.add_inspection($1, gbe.today() - $2::integer)", number, days)
    # An alarm that needs no visit is listed once someone has it, until they say what was done.
    await raise_alarm(db, "H", "reset")
    reset = jobs.Trouble(await raise_alarm(db, "G", "reset"))
    await jobs.set_job(db, reset, {"assigned_to": "Sektori", "due": "2100-01-01"})
    await end_alarm(db, reset.alarm_id)

    reader = await connect_as("gbe_reader")
    entries = await work_list(reader, WorkSearch())
    assert "".join(entry.aid["number"] for entry in entries) == "DCBAIEFG"
    assert all(len(entry.tasks) == 1 for entry in entries)
    why = {entry.aid["number"]: entry.why for entry in entries}
    assert why["C"] == "Down now; category 3; its 97% target is missed already."
    # 3% of a hundred days and a part of today is 72 to 73 hours, of which 50 are gone.
    assert why["B"] in [
        f"Down now; category 3; its 97% target is lost in about {h} h if this lasts." for h in (22, 23, 24)
    ]
    assert (why["I"], why["E"]) == ("Down now; no category.", "Has a defect; category 1.")
    assert why["F"].startswith("Due for a visit; category 1; overdue since")
    assert [entry.rank for entry in await work_list(reader, WorkSearch(assigned_to="sektori"))] == [8]
    await jobs.set_job(db, reset, {"work_done": "New fuse"})
    near = await work_list(reader, WorkSearch(near="F", within_nm=7))
    assert [(one.aid["number"], round(one.distance_nm), one.bearing_deg) for one in near] == [
        ("F", 0, None),
        ("E", 3, 180),
        ("D", 6, 180),
    ]

    gpx, xlsx = gbe.write("work.gpx", ""), gbe.write("work.xlsx", "")
    gbe("work", "list", "--near", "F", "--within", "7", "-o", gpx)
    gbe("work", "list", "-o", xlsx)
    about, _, _, fields = pyogrio.raw.read(gpx, layer="waypoints")
    assert list(fields[list(about["fields"]).index("name")]) == ["F", "E", "D"]
    assert pyogrio.read_bounds(gpx, layer="waypoints")[1][:2, 0] == pytest.approx([24.871352, 59.25])
    sheet = openpyxl.load_workbook(xlsx).active
    assert [cell.value for cell in sheet["B"]] == ["number", *"DCBAIEF"]
    assert (sheet["C2"].data_type, sheet["H3"].value) == ("s", why["C"])
