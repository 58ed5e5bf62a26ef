"""Two daemons on one database, and commands beside a running one."""

import asyncio
import signal
import time

import asyncpg
import pytest

from gbe.store.lease import try_begin_term
from tests.daemon.trial import register
from tests.support import wire
from tests.support.daemon import add_controlled_aid, router_at, serve, totals_reach, until_true
from tests.support.processes import eventually


def senders(router):
    return {aton.id.split("-")[0] for aton in router.received}


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
@pytest.mark.long
async def test_the_standby_takes_over_and_the_old_one_neither_writes_nor_broadcasts(
    trial, database, db, router, how
):
    await register(database)
    link = router_at(router.port, "repeat_interval_s = 0.3")
    first, second = await trial.serve(link), await trial.serve(link, until="standing by")
    trial.begin_reporting()
    await trial.hears("STORED")
    [old_sender] = senders(router)

    first.process.process.send_signal(how)
    struck = time.monotonic()
    trial.ports.reverse()
    await second.process.says('"serving"')
    print(f"took over in {time.monotonic() - struck:.1f} s")
    await trial.hears("STORED")
    if how == signal.SIGSTOP:
        router.received.clear()
        first.process.process.send_signal(signal.SIGCONT)
        await first.process.says("standing by")
        await trial.hears("STORED")
        assert len(senders(router)) == 1 and old_sender not in senders(router)
        assert await first.process.stop() == 0
    await trial.audit(database, second)
    assert not await db.fetchval(
        "select count(*) from gbe_store.run a join gbe_store.run b on a.id < b.id and b.began < a.last_seen"
    )


async def test_every_write_of_a_replaced_term_is_refused(database, db):
    async with database.connection() as old:
        term = (await try_begin_term(old, "old")).number
        assert await try_begin_term(db, "new") is None
    await eventually(lambda: try_begin_term(db, "new"))
    writers = await db.fetch(
        """select oid::regproc::text, pronargs from pg_proc
           where pronamespace = 'gbe_store'::regnamespace and proargnames[1] = 'term'"""
    )
    assert len(writers) >= 6
    for name, arguments in writers:
        with pytest.raises(asyncpg.RaiseError, match="another process has taken over"):
            await db.execute(f"select {name}($1{', null' * (arguments - 1)})", term)


async def test_a_standby_on_the_same_machine_takes_the_same_ports(gbe, db):
    await add_controlled_aid(db, "1")
    served = await serve(gbe)
    standby = gbe.start("serve")
    await standby.says("standing by")
    assert await served.process.stop() == 0
    await standby.says('"serving"')
    assert await wire.report(served.port, "C1", wire.status()) == ["STORED", "1"]
    assert await served.get("/alive") == (200, "active\n")


async def test_a_replay_and_an_import_beside_the_daemon_leave_its_counters_right(trial, database, db, router):
    await register(database)
    served = await trial.serve(router_at(router.port))
    # Within the daemon's run: time before its first start is not monitored, but the audit's replay covers it.
    arrival = int(trial.clock.time()) + 1
    trial.begin_reporting()
    await trial.hears("STORED")
    await eventually(lambda: trial.clock.time() > arrival + 1)
    missed = wire.captured(arrival, "C2", wire.status("F", "OUT", arrival - 3600))
    names = "number,name\n" + "".join(f"{number},Buoy {number}\n" for number in range(1, 31))
    await asyncio.gather(
        asyncio.to_thread(trial.gbe, "replay", trial.gbe.write("missed.nmea", missed)),
        asyncio.to_thread(trial.gbe, "register", "import", trial.gbe.write("names.csv", names)),
    )
    await until_true(db, "select count(*) = 1 from gbe.sessions where replayed")
    await trial.audit(database, served)
    sent = sum(aton.mmsi == 992_761_002 for aton in router.received)
    await totals_reach(db, "2", aisoknum=sent, aisacknum=sent)
