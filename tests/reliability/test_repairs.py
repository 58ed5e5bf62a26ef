import math

import asyncpg
import pytest

from gbe.tracking.recomputing import recompute
from tests.reliability.timelines import add_hourly_aid, hourly, moment, some

PARTS = "report_h respond_h prepare_h travel_h repair_h total_h"


async def reach(db, alarm, milestone, hour):
    await db.execute("select gbe.set_milestone($1, $2, $3)", alarm, milestone, hour and moment(hour))


@pytest.fixture
async def alarm(db, record):
    """Of a lamp that fails at hour 10, is heard of at 12, and is lit again at 40."""
    await add_hourly_aid(db, "1", category=3, ais="synthetic", mmsi=992761001)
    late = ("1", moment(10).timestamp(), "F", "", moment(12).timestamp())
    await record([*hourly("1", 4, failed=[(10, 40)], silent=[(10, 13)]), late])
    return await db.fetchval("select alarm_id from gbe.failures")


async def test_the_five_parts_come_from_the_alarm_and_the_milestones_and_add_up(db, alarm, connect_as):
    async def parts():
        return some(await db.fetchrow("select * from gbe.repairs"), PARTS)

    assert await parts() == (2, None, None, None, None, 30)
    await db.execute("update gbe_store.alarm set acknowledged_at = $1", moment(15))
    operator = await connect_as("gbe_operator")
    await reach(operator, alarm, "departed", 19)
    await reach(operator, alarm, "arrived", 31)
    assert await parts() == (2, 3, 4, 12, 9, 30)
    await reach(operator, alarm, "responded", 16)
    await reach(operator, alarm, "arrived", 30)
    await reach(operator, alarm, "repaired", 32)
    assert await parts() == (2, 4, 3, 11, 2, 22)
    await reach(operator, alarm, "responded", None)
    await db.execute("update gbe_store.alarm set acknowledged_at = $1", moment(60))
    assert await parts() == (2, None, None, 11, 2, 22)
    assert await db.fetchval("select array_agg(distinct author) from gbe.milestones") == [
        "gbe_operator_login"
    ]


async def test_a_milestone_that_cannot_be_true_is_refused(db, alarm, connect_as):
    await reach(db, alarm, "departed", 20)
    silence = await db.fetchval("select id from gbe.alarms where kind = 'no_communication'")
    for arguments, cause in [
        ((alarm, "arrived", 19), "out of order with departed"),
        ((alarm, "responded", 21), "out of order with departed"),
        ((alarm, "responded", 9), "before the outage began"),
        ((alarm, "arrived", 41), "after the outage ended"),
        ((alarm, "arrived", 10**6), "in the future"),
        ((alarm, "sailed", 20), "no milestone 'sailed'"),
        ((silence, "arrived", 11), "only light_down and off_position"),
        ((999, "arrived", 20), "no alarm 999"),
    ]:
        with pytest.raises(asyncpg.RaiseError, match=cause):
            await reach(db, *arguments)
    with pytest.raises(asyncpg.InsufficientPrivilegeError):
        await reach(await connect_as("gbe_reader"), alarm, "arrived", 30)


async def test_spechts_budget_follows_from_a_record(db, record):
    """14,000 hours up, and one repair of 5 h to report, 4 to prepare, 11 to travel and 2 on site."""
    await add_hourly_aid(db, "1", category=1, interval_s=604_800)
    weekly = [("1", moment(hour).timestamp(), "1", "") for hour in [*range(0, 14_030, 168), 130, 14_030]]
    await record([*weekly, ("1", moment(100).timestamp(), "F", "", moment(105).timestamp())])
    alarm = await db.fetchval("select alarm_id from gbe.failures")
    for milestone, hour in [("responded", 113), ("departed", 117), ("arrived", 128)]:
        await reach(db, alarm, milestone, hour)
    row = await db.fetchrow("select * from gbe.repair_budget_between(null, null)")
    assert some(row, "calendar_mtbf_h response_taken_h parts_not_known") == (pytest.approx(14_000), 8, None)
    assert row["response_allowed_h"] == pytest.approx(6.056, abs=5e-4)


async def test_a_budget_runs_on_calendar_time_and_says_what_it_does_not_know(db, record):
    await add_hourly_aid(db, "night", category=3, light="night")
    await add_hourly_aid(db, "buoy", category=3, floating=True)
    await add_hourly_aid(db, "no target")
    await record(
        hourly("night", 4) + hourly("buoy", 4, [(10, 16)], adrift=[(30, 36)]) + hourly("no target", 4)
    )
    query = (
        "select * from gbe.repair_budget_between(null, null, assumed => '{\"travel\": 1}') order by number"
    )
    buoy, night = await db.fetch(query)
    assert some(buoy, "calendar_mtbf_h is_lower_bound parts_not_known") == (45, False, "prepare, repair")
    assert buoy["response_allowed_h"] == pytest.approx(45 * 0.03 / 0.97 - 1)
    assert some(night, "calendar_mtbf_h is_lower_bound") == (pytest.approx(96 / -math.log(0.025)), True)


async def test_integrity_runs_to_the_reports_arrival_and_the_outages_own_first_warning(db, record):
    aid = await add_hourly_aid(db, "1", ais="synthetic", mmsi=992761001)
    await add_hourly_aid(db, "2")
    late = ("1", moment(10).timestamp(), "F", "", moment(10.5).timestamp())
    await record(
        [*hourly("1", 2, [(10, 14), (20, 22), (30, 32)], silent=[(10, 11)]), late, *hourly("2", 2, [(5, 6)])]
    )
    # The second is what a restart in the middle of the outage leaves. The outage at hour 20 had none.
    warnings = [(aid, moment(hour)) for hour in (10.51, 12, 30.01)]
    await db.executemany("insert into gbe_store.safety_broadcast values ($1, 'light_down', $2)", warnings)
    rows = await db.fetch("select * from gbe.integrity where number = '1' order by began")
    assert [some(row, "unseen_ms to_know_ms to_broadcast_ms") for row in rows] == [
        (3_600_000, 1_800_000, 1_836_000),
        (3_600_000, 0, None),
        (3_600_000, 0, 36_000),
    ]
    _, knew, told = await db.fetch("select * from gbe.integrity_between(null, null)")
    assert some(knew, "outages mean_s longest_s") == (4, 450, 1800)
    assert some(told, "outages mean_s missing") == (2, 936, 1)


async def test_a_reader_can_read_every_figure(db, alarm, connect_as):
    await db.execute("select gbe.correct('1', '2024-01-04', 'light-down', -5, 'Seen dark')")
    await db.execute("insert into gbe_store.run values (default, 'a', '2024-02-01', '2024-02-02', true)")
    await reach(db, alarm, "departed", 20)
    reader = await connect_as("gbe_reader")
    views = ["reliability", "failures", "repairs", "milestones", "integrity", "link_log"]
    functions = ["reliability", "repair_parts", "repair_budget", "integrity", "links", "link_split"]
    for source in [*views, *(f"{name}_between(null, null)" for name in functions)]:
        assert await reader.fetch(f"select * from gbe.{source}"), source


async def test_a_fault_in_the_log_was_known_when_the_log_says_or_at_no_known_time(db, database):
    await add_hourly_aid(db, "1")
    await db.execute("update gbe_store.aton set logged_since = $1", moment(0).date())
    await db.execute(
        "insert into gbe_store.fault (aton_id, kind, began, ended, reported) values (1, 'unlit', $1, $2, null),"
        " (1, 'unlit', $3, null, $4)",
        *map(moment, (10, 20, 30, 32)),
    )
    await recompute(database)
    assert await db.fetchval("select array_agg(report_h order by began) from gbe.repairs") == [None, 2]
    assert await db.fetchval("select array_agg(source) from gbe.failures") == ["fault log"] * 2
    assert await db.fetchval("select count(*) from gbe.integrity") == 0


async def test_outages_that_share_an_alarm_do_not_share_its_repair(db, record):
    await add_hourly_aid(db, "1")
    await db.execute("select gbe_store.set_reopen_within(7200)")
    await record(hourly("1", 2, failed=[(10, 20), (21, 30)]))
    [alarm] = await db.fetchval("select array_agg(distinct alarm_id) from gbe.failures")
    await reach(db, alarm, "departed", 22)
    await reach(db, alarm, "arrived", 27)
    assert await db.fetchval("select array_agg(travel_h order by began) from gbe.repairs") == [None, 5]
