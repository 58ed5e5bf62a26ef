"""Quiet days have no rows of their own, and read the same as if they had."""

import asyncio
import time

from gbe.accounting import ledger
from gbe.tracking.recomputing import recompute
from tests.support.processes import eventually
from tests.support.register import add_aid

HOUR = 3_600_000
READINGS = [
    "gbe.day_sum",
    "gbe.periods",
    "gbe.fix_history",
    "gbe.communication_history",
    "gbe.days_to_review",
    "gbe.availability where period <> 'day' or period_start between gbe.today() - 102 and gbe.today() - 98",
    "gbe.total_availability where period in ('month', 'year')",
    "gbe.function_availability where period = 'year'",
    "gbe.availability_between(gbe.today() - 390, gbe.today() - 17)",
    "gbe.total_availability_between('-infinity', gbe.today())",
    "gbe_store.daily_fleet_totals(gbe.today() - 102, gbe.today() - 98)",
]
CHANGES = [
    "update gbe_store.aton set logged_since = gbe.today() - 400",
    """select gbe.add_leading_line('L', '{2,3}');
       select gbe.add_fault('1', 'missing', 'Gone', current_date - 300, current_date - 280);
       select gbe.add_fault('2', 'unlit', 'Dark', current_date - 100, current_date - 90);
       select gbe.correct('1', gbe.today() - 50, 'off-position', -3600000, 'Seen adrift');
       select gbe.correct('2', gbe.today() - 60, 'light-down', -60000, 'Seen dark');
       insert into gbe_store.day (aton_id, date, ais_sent) values (1, gbe.today() - 40, 7)
       on conflict (aton_id, date) do update set ais_sent = 7""",
    """select gbe.withdraw_fault(1, 'It was another buoy');
       select gbe.add_fault('1', 'off-station', 'Adrift', current_date - 51, current_date - 48);
       update gbe_store.aton set logged_since = gbe.today() - 380;
       update gbe_store.aton_history set latitude = -33 where aton_id = 2;
       insert into gbe_store.pending_change (aton_id, since) values (2, '-infinity')""",
]


async def test_every_view_reads_the_same_whether_quiet_days_have_rows_or_not(new_database, monkeypatch):
    now_ns = time.time_ns()
    monkeypatch.setattr(time, "time_ns", lambda: now_ns)
    seen, rows = [], []
    for fewest_days in (ledger.FEWEST_DAYS, 10**6):
        monkeypatch.setattr(ledger, "FEWEST_DAYS", fewest_days)
        database = await new_database()
        await database.prepare("Europe/Tallinn")
        async with database.connection() as db:
            await add_aid(db, "1", floating=True, latitude=71.0)
            await add_aid(db, "2")
            await add_aid(db, "3", light="always")
            await add_aid(db, "4", light="none", floating=True)
            seen.append({})
            for step, change in enumerate(CHANGES):
                await db.execute(change)
                await recompute(database)
                for reading in READINGS if step else ():
                    query = f"select array_agg(r::text order by r::text) from (select * from {reading}) r"
                    seen[-1][step, reading] = await db.fetchval(query)
            assert await db.fetchval("select array_agg(kind order by kind) from gbe.outages") == [
                "light_down",
                "off_position",
            ]
            rows.append(await db.fetchval("select count(*) from gbe_store.day"))
    for key, as_rows in seen[1].items():
        assert seen[0][key] == as_rows, key
    assert all(seen[0][2, reading] for reading in READINGS)
    assert rows[0] < 25 and rows[1] == 4 * 381


async def test_imported_faults_get_the_same_alarms_together_as_one_by_one(db, database):
    for number in "12":
        await add_aid(db, number, light="always")
    await db.execute("update gbe_store.aton set logged_since = gbe.today() - 30")
    await recompute(database)
    add = """select gbe.add_fault($1, 'unlit', 'Dark', began, began + interval '1 hour', reported => began)
             from (select current_date - 20 + make_interval(mins => $2)) as t (began)"""
    for number in "12":
        for minutes in (0, 3000, 3061, 9000):
            await db.execute(add, number, minutes)
            if number == "2":
                await recompute(database)
        await recompute(database)
    alarms = """select array_agg(to_jsonb(m) - '{id,aton_id,fault_ids,detail,waiting_since}'::text[]
                                 || jsonb_build_object('faults', cardinality(fault_ids))
                                 || jsonb_build_object('detail', regexp_replace(detail, '[0-9]', '', 'g'))
                                 order by began)
                from gbe_store.alarm m where aton_id = $1"""
    together, one_by_one = [await db.fetchval(alarms, aton_id) for aton_id in (1, 2)]
    assert together == one_by_one and len(together) == 3


async def test_a_day_loses_its_row_once_it_has_ended_quietly(db, database, monkeypatch):
    await add_aid(db, "1")
    await db.execute("update gbe_store.aton set logged_since = gbe.today() - 10")
    for days_ago in (3, 2, 0):
        with monkeypatch.context() as earlier:
            earlier.setattr(
                time, "time_ns", lambda true=time.time_ns, n=days_ago: true() - n * 86_400 * 10**9
            )
            await recompute(database)
    assert await db.fetchval("select count(*) from gbe.day_sum") == 11
    assert await db.fetchval("select array_agg(gbe.today() - date) from gbe_store.day") == [0]


async def test_a_quiet_day_that_is_corrected_while_its_aid_is_recomputed_counts_once(db, database):
    await add_aid(db, "1", light="always")
    await db.execute("update gbe_store.aton set logged_since = gbe.today() - 10")
    await recompute(database)
    await db.execute("select gbe.add_fault('1', 'unlit', 'Dark', current_date - 8, current_date - 7)")
    async with database.connection() as user, user.transaction():
        await user.execute("select gbe.correct('1', gbe.today() - 3, 'light-down', -3600000, 'Seen dark')")
        recomputing = asyncio.create_task(recompute(database))
        await eventually(
            lambda: db.fetchval(
                "select true from pg_locks where not granted and $1 = any (pg_blocking_pids(pid))",
                user.get_server_pid(),
            )
        )
    await recomputing
    days = "select days, light_down_ms, corrected_days from gbe.availability_between(gbe.today() - 10, gbe.today() - 1)"
    assert tuple(await db.fetchrow(days)) == (10, 25 * HOUR, 1)
