from datetime import date

from gbe.faults.entering import add_fault, change_fault, withdraw_fault
from gbe.tracking.recomputing import recompute
from tests.reliability.timelines import add_hourly_aid, figures, hourly, moment, some
from tests.support.register import add_aid


async def report(db, number, kind, began, ended, **hours):
    """In hours from 1 January 2024."""
    times = {
        name: moment(hour).isoformat() for name, hour in ({"began": began, "ended": ended} | hours).items()
    }
    return await add_fault(db, number, kind, "by telephone", **times)


async def outages(db, number):
    query = "select kind, began, ended, counted_ms / 3600000 from gbe.outages where number = $1 order by 2, 1"
    return list(map(tuple, await db.fetch(query, number)))


async def test_faults_are_outages_and_failures_and_overlaps_count_once(database, db, record):
    await add_aid(db, "log", light="always", floating=True, logged_since=date(2024, 1, 1))
    await add_hourly_aid(db, "iced")
    await record(hourly("iced", 10, failed=[(10, 16)]))
    await report(db, "log", "unlit", 10, 20, last_seen_working=6)
    await report(db, "log", "light-unreliable", 15, 30)
    await report(db, "log", "missing", 100, 140)
    await report(db, "log", "damaged", 150, 200)
    await withdraw_fault(db, await report(db, "log", "off-station", 200, 210), "it was there")
    await report(db, "iced", "unlit", 14, 20)
    await report(db, "iced", "unlit", 50, 70)
    await recompute(database)

    assert await outages(db, "log") == [
        ("light_down", moment(10), moment(30), 20),
        ("light_down", moment(100), moment(140), 40),
        ("off_position", moment(100), moment(140), 40),
    ]
    assert await outages(db, "iced") == [
        ("light_down", moment(10), moment(20), 10),
        ("light_down", moment(50), moment(70), 20),
    ]
    wanted = "failures repairs mtbf_h mttr_h unknown_ms"
    assert some(await figures(db, "log", 1, 10), wanted) == (2, 2, 90, 30, 4 * 3_600_000)
    assert some(await figures(db, "log", 1, 10, "location"), wanted) == (1, 1, 200, 40, 0)
    assert some(await figures(db, "iced", 1, 10), wanted) == (2, 2, 105, 15, 0)


async def test_the_share_that_proved_false(gbe, database, db, record):
    await add_hourly_aid(db, "1")
    await add_hourly_aid(db, "2")
    await record(hourly("1", 4, failed=[(80, 82)]) + hourly("2", 4))
    false = await report(db, "1", "unlit", 10, 12)
    await report(db, "1", "unlit", 30, 32)
    await report(db, "2", "unlit", 50, 52)
    await recompute(database)
    await withdraw_fault(db, false, "a ship hid it")
    await add_fault(db, "2", "racon", "silent")
    await db.execute("select gbe.discontinue('1', 'dredging')")
    await recompute(database)

    rows = gbe.rows("reliability", "false-alarms")
    assert [tuple(row.values()) for row in rows if row["kind"] in ("all", "unlit")] == [
        ("alarm", "all", 5, 1, 0.2),
        ("live alarm", "all", 1, 0, 0),
        ("reported fault", "all", 4, 1, 0.25),
        ("reported fault", "unlit", 3, 1, 1 / 3),
    ]
    assert "Proved false: 1 of 2 alarms (50.0%) and 1 of 2 reported faults (50.0%)." in gbe(
        "reliability", "1", "--to", "2024-01-03"
    )


async def test_alarms_that_later_entries_take_away_have_not_proved_false(database, db, record):
    for number in ("lifted", "retired", "changed", "joined"):
        await add_hourly_aid(db, number)
    await record(
        hourly("lifted", 4, failed=[(30, 32), (50, 52)])
        + hourly("retired", 4, failed=[(80, 82)])
        + hourly("changed", 4)
        + hourly("joined", 4, failed=[(10, 12), (14, 16)])
    )
    moved = await report(db, "changed", "unlit", 10, 12)
    await recompute(database)
    await db.execute(
        "select gbe.add_out_of_service('lifted', 'seasonal', $1, $2, 'c')", moment(24), moment(60)
    )
    await db.execute("""select gbe.enter_aid_at('retired', '{"retired": "yes"}', $1)""", moment(70))
    await change_fault(db, moved, {"began": moment(40).isoformat(), "ended": moment(42).isoformat()}, "c")
    await report(db, "joined", "unlit", 11, 15)
    await recompute(database)

    assert await db.fetchval("select count(*) from gbe.alarms where withdrawn and kind = 'light_down'") == 5
    counted = "select raised, withdrawn from gbe.false_alarms where (subject, kind) = ('alarm', 'light_down')"
    assert tuple(await db.fetchrow(counted)) == (6, 0)
