"""What people enter of a trouble stays with it, and the figures go by it."""

from datetime import date

import asyncpg
import pytest

from gbe.figures.losses import wording
from gbe.figures.losses.breakdown import break_down
from gbe.tracking.recomputing import recompute
from gbe.work import jobs
from gbe.work.jobs import Trouble
from tests.reliability.conftest import record as record
from tests.reliability.timelines import add_hourly_aid, hourly, moment, some

JANUARY = date(2024, 1, 1), date(2024, 1, 31)


async def repairs(db, columns):
    return [some(row, columns) for row in await db.fetch("select * from gbe.repairs order by began")]


async def test_a_job_stays_with_its_trouble_through_merges_splits_and_moves(db, database, record):
    await add_hourly_aid(db, "1", category=1)
    await record(hourly("1", 5, failed=[(10, 20), (30, 40)]))
    first, second = [
        Trouble(row["id"])
        for row in await db.fetch("select id from gbe.alarms where kind = 'light_down' order by began")
    ]
    await jobs.set_job(db, first, {"cause": "ice", "work_done": "Chipped", "arrived": moment(18).isoformat()})
    await jobs.set_job(db, second, {"assigned_to": "Sektori"})
    apart = [("Ice", "Chipped", 2), (None, None, None)]
    assert await repairs(db, "cause work_done repair_h") == apart

    async def change(query, *arguments):
        value = await db.fetchval(query, *arguments)
        await recompute(database)
        return value

    bridge = await change("select gbe.add_fault('1', 'unlit', 'Dark', $1, $2)", moment(15), moment(35))
    assert await repairs(db, "cause work_done repair_h") == [("Ice", "Chipped", 22)]
    for trouble in (first, second, Trouble(fault_id=bridge)):
        assert some(await jobs.find_job(db, trouble), "cause assigned_to arrived") == (
            "Ice",
            "Sektori",
            moment(18),
        )
    await change("select gbe.withdraw_fault($1, 'Another aid')", bridge)
    assert await repairs(db, "cause work_done repair_h") == apart
    assert (await jobs.find_job(db, first))["assigned_to"] is None

    # What was entered on a fault's alarm follows the fault to another time, where it gets another alarm.
    fault = await change("select gbe.add_fault('1', 'unlit', 'Dark', $1, $2)", moment(50), moment(60))
    alarm = Trouble(await db.fetchval("select id from gbe.alarms where began = $1", moment(50)))
    await jobs.set_job(db, alarm, {"cause": "Battery"})
    moved = f'{{"began": "{moment(70).isoformat()}", "ended": "{moment(75).isoformat()}"}}'
    await change("select gbe.change_fault($1, $2, 'Wrong day')", fault, moved)
    assert await repairs(db, "cause total_h") == [("Ice", 10), (None, 10), ("Battery", 5)]
    with pytest.raises(asyncpg.RaiseError, match="has been withdrawn"):
        await jobs.set_job(db, alarm, {"cause": "Ice"})

    # A late report cuts an outage in two. Both parts were in the trouble that the person saw.
    await jobs.set_job(db, second, {"cause": "Ice", "arrived": moment(39).isoformat()})
    await record([("1", moment(33.25).timestamp(), "1", "", moment(119.5).timestamp())])
    assert await repairs(db, "cause repair_h") == [("Ice", 2), ("Ice", None), ("Ice", 1), ("Battery", None)]

    rows = await db.fetch("select * from gbe.causes_between(null, null)")
    assert [some(row, "cause failures down_h repair_h") for row in rows] == [
        ("Ice", 3, 19.25, 1.5),
        ("Battery", 1, 5, None),
    ]
    whole = await db.fetchrow("select * from gbe.reliability where kind = 'fleet'")
    assert sum(1 / row["mtbf_h"] for row in rows) == pytest.approx(1 / whole["mtbf_h"])
    causes = wording.by_cause((await break_down(db, "1", *JANUARY)).down)
    hours = [(name, sum(loss.counted_ms for loss in losses) / 3_600_000) for name, losses in causes]
    assert hours == [("Ice", 19.25), ("Battery", 5)]


async def test_a_job_times_the_response_can_be_put_right_and_refuses_what_cannot_be(db, database, connect_as):
    await add_hourly_aid(db, "1", floating=True, logged_since=date(2024, 1, 1))
    fault = Trouble(
        fault_id=await db.fetchval(
            "select gbe.add_fault('1', 'missing', 'Gone', now() - interval '9 h', null, now() - interval '6 h')"
        )
    )
    await recompute(database)
    operator = await connect_as("gbe_operator")
    for _ in range(2):
        await jobs.set_job(operator, fault, {"assigned_to": " Sektori ", "due": "2030-01-01"})
    assert await repairs(db, "respond_h") == [(pytest.approx(6, abs=0.1),)] * 2
    assert await db.fetchval("select count(*) from gbe.work_trail") == 2

    # Two times move past each other's old places, in either direction.
    began = (await jobs.find_job(db, fault))["began"]
    for hours in ((3, 4), (5, 7), (1, 2)):
        times = [(began + (moment(hour) - moment(0))).isoformat() for hour in hours]
        await jobs.set_job(operator, fault, dict(zip(("departed", "arrived"), times, strict=True)))
        assert await repairs(db, "travel_h") == [(hours[1] - hours[0],)] * 2
    for values, cause in [
        ({"cause": "Gremlins"}, "no cause 'Gremlins'"),
        ({"due": "2030-02-30"}, "due: '2030-02-30' is not a date"),
        ({"crew": "3"}, "crew: is not one of"),
        ({"assigned_to": "x" * 201}, "longer than 200"),
        ({"cause": "Ice", "repaired": began.isoformat()}, "out of order"),
    ]:
        with pytest.raises(asyncpg.RaiseError, match=cause):
            await jobs.set_job(operator, fault, values)
    await jobs.set_job(operator, fault, {"assigned_to": "", "due": None, "arrived": ""}, "Another aid")
    assert await db.fetch("select * from gbe.jobs") == []
    assert await repairs(db, "travel_h") == [(None,)] * 2
    with pytest.raises(asyncpg.InsufficientPrivilegeError):
        await jobs.set_job(await connect_as("gbe_reader"), fault, {"cause": "Ice"})
