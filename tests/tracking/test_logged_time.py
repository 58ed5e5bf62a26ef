"""Aids that rest on the fault log, from the register to the stored days and the air."""

import time

from gbe.tracking.recomputing import recompute
from simulators.router import SimulatedRouter
from tests.support import wire
from tests.support.daemon import add_controlled_aid, router_at, serve
from tests.support.processes import eventually
from tests.support.register import add_aid

HOUR = 3_600_000
DOWN = "select sum(light_down_ms) from gbe.availability where period = 'month'"


async def add_fault(db, days_ago, hours, kind="unlit"):
    began = "date_trunc('day', now()) - make_interval(days => $2)"
    query = f"select gbe.add_fault('1', $1, 'Seen', {began}, {began} + make_interval(hours => $3))"
    return await db.fetchval(query, kind, days_ago, hours)


async def test_without_a_daemon_a_command_brings_logged_time_up_to_the_present(
    gbe, db, database, monkeypatch
):
    await add_aid(db, "1", light="always")
    await db.execute("update gbe_store.aton set logged_since = gbe.today() - 60")
    with monkeypatch.context() as a_month_ago:
        a_month_ago.setattr(time, "time_ns", lambda true=time.time_ns: true() - 30 * 86_400 * 10**9)
        await recompute(database)
    days = "select count(*) from gbe.day_sum"
    assert await db.fetchval(days) == 31
    assert gbe.rows("sql", days) == [{"count": 61}]


async def test_logged_time_is_worked_out_again_although_later_days_have_lost_their_journal(gbe, db, database):
    await add_controlled_aid(db, "1")
    start = int(time.time()) // 86_400 * 86_400 - 100 * 86_400 + 3600
    moments = zip(range(start, start + 1800, 600), "1F1", strict=True)
    until = time.strftime("%Y-%m-%d", time.gmtime(start + 2 * 86_400))
    capture = "".join(wire.captured(at, "C1", wire.status(flasher, at=at)) for at, flasher in moments)
    gbe("replay", gbe.write("old.nmea", capture), "--until", until)
    await db.execute(
        """update gbe_store.setting set journal_floor = gbe.day_start(gbe.today() - 30);
           truncate gbe_store.session, gbe_store.report;
           update gbe_store.aton set logged_since = gbe.today() - 200"""
    )
    await add_fault(db, days_ago=150, hours=5)
    await add_fault(db, days_ago=10, hours=2)
    await recompute(database)
    assert await db.fetchval(DOWN) == 7 * HOUR + 600_000
    assert await db.fetchval("select count(*) from gbe.outages where kind = 'light_down'") == 3


async def test_a_reported_fault_puts_a_warning_on_the_air_until_it_ends(gbe, db):
    await add_aid(db, "1", name="Kobb", floating=True, ais="synthetic", mmsi=992761001, aid_type=20)
    fault = await db.fetchval("select gbe.add_fault('1', 'light-unreliable', 'Dim')")
    async with SimulatedRouter() as router:
        await serve(gbe, router_at(router.port))

        async def hears(text):
            await eventually(lambda: router.received and router.received[-1].safety_text == text)
            return router.received[-1]

        assert (await hears("1 Kobb LIGHT UNRELIABLE")).status == 0b111_00_11_1
        other = await db.fetchval("select gbe.add_fault('1', 'missing', 'Not found')")
        assert (await hears("1 Kobb MISSING")).off_position
        await db.execute("select gbe.end_fault($1, 'Mended'), gbe.withdraw_fault($2, 'Found')", fault, other)
        # Nothing is known of its light, so it is not said to be lit.
        assert (await hears("")).status == 0b111_00_00_0
