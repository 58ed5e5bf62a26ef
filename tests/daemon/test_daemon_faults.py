"""The daemon killed, its clock stepped, its router out of order, its port crowded."""

import asyncio
import os
import random
import resource
import signal
import socket
import time
from contextlib import ExitStack

import pytest

from gbe.runtime.clock import to_ms
from tests.daemon.trial import register
from tests.support import wire
from tests.support.daemon import add_controlled_aid, router_at, serve, total, until_true
from tests.support.processes import eventually

KILLS = int(os.environ.get("GBE_SOAK_KILLS", "4"))
RUNS = "select began, last_seen from gbe_store.run order by id"
UPTIME = "select sum(uptime_ms) from gbe_store.uptime_day"


def after(setup):
    """A launcher for gbe that first runs a line of Python."""
    return "-c", f"{setup}; from gbe.cli.main import main; main()"


@pytest.mark.timeout(120 + 10 * KILLS)
async def test_kill_9_at_random_moments_and_across_midnight(trial, database, db, router):
    await register(database)
    rng, clock = random.Random(KILLS), trial.clock
    clock.set_before_midnight(3600)
    served = await trial.serve(router_at(router.port))
    trial.begin_reporting()
    await trial.hears("STORED")
    dead = []
    for kill in range(KILLS):
        if stepped := kill % 20 == 1:  # midnight comes around the next kill
            await served.process.says('"serving"')
            await trial.between_sessions()
            clock.step(-(clock.time() + rng.uniform(1, 2.5)) % 86_400)
        elif rng.random() < 0.8:  # the rest may die while they start
            await served.process.says('"serving"')
        await asyncio.sleep(rng.uniform(0, 2))
        was_serving = '"serving"' in served.process.output and not stepped
        await served.process.stop(signal.SIGKILL)
        died = clock.time() * 1000
        await asyncio.sleep(rng.uniform(0, 1))
        dead.append((died, clock.time() * 1000, was_serving))
        served.process = trial.gbe.start("serve", launcher=clock.launcher)

    figures = await trial.audit(database, served)
    assert len({day["date"] for day in figures}) >= 2
    runs = [(to_ms(began), to_ms(seen)) for began, seen in await db.fetch(RUNS)]
    assert await db.fetchval(UPTIME) == sum(seen - began for began, seen in runs)
    for died, restarted, was_serving in dead:
        assert not any(began < restarted and seen > died for began, seen in runs)
        if was_serving:
            assert died - max(seen for _, seen in runs if seen <= died) < 10_000
    assert len({aton.id for aton in router.received}) == len(router.received)


@pytest.mark.long
@pytest.mark.parametrize("steps", [(7200,), (-600,), (90_000, -90_000)])
async def test_the_system_clock_stepping(trial, database, db, router, steps):
    await register(database)
    await db.execute(
        """insert into gbe_store.run (daemon, began, last_seen)
           select 'long ago', t, t from date_trunc('year', now() - interval '1 year') t"""
    )
    # A shift is known only to a second, so reports a second apart could be shifted onto each other.
    trial.controllers_time, trial.report_every_s = time.time, 2
    began = time.monotonic()
    served = await trial.serve(router_at(router.port))
    trial.begin_reporting()
    for seconds in steps:
        await trial.hears("STORED")
        trial.clock.step(seconds)
    await trial.hears("STORED")
    sent = len(router.received)
    await eventually(lambda: len(router.received) > sent + 30)
    await trial.audit(database, served)
    assert await db.fetchval(UPTIME) < (time.monotonic() - began) * 1000


async def test_a_router_that_talks_nonsense_stalls_and_goes_away(trial, database, db, router):
    await register(database)
    served = await trial.serve(router_at(router.port, "ping_interval_s = 0.3\nack_timeout_s = 1"))
    trial.begin_reporting()
    await trial.hears("STORED")
    router.say(random.Random(0).randbytes(100_000) + b"\r\n" + b"x" * 100_000)
    await served.process.says("its lines are unreadable")
    await served.process.says("the router link is up", times=2)
    router.stalled = True
    await served.process.says("the router link is down", times=2)
    await router.__aexit__(None, None, None)
    await eventually(lambda: served.metric("gbe_snme_unsent_total"))
    await router.__aenter__()
    received = len(router.received)
    await eventually(lambda: len(router.received) > received)
    await trial.audit(database, served)
    assert await total(db, "aisoknum", "1") >= await total(db, "aisacknum + aistimeoutnum", "1") > 0
    assert await db.fetchval("select sum(noaisdur) from gbe.day_sum") > 0


async def test_a_dying_task_ends_the_daemon_by_name_and_the_next_one_goes_on(trial, database):
    await register(database)
    sabotage = (
        "import signal, gbe.health.vitals as v; "
        "signal.signal(signal.SIGUSR1, lambda *_: setattr(v.Vitals, 'note_flush', None))"
    )
    served = await trial.serve(launcher=after(sabotage))
    trial.begin_reporting()
    await trial.hears("STORED")
    assert await served.process.stop(signal.SIGUSR1) == 1
    assert "the task 'flusher' ended" in served.process.output
    await trial.audit(database, await trial.serve())


async def test_sigterm_under_load_answers_what_has_ended_and_stores_nothing_unanswered(trial, database, db):
    await register(database)
    served = await trial.serve()
    trial.begin_reporting()
    await trial.hears("STORED")
    async with wire.dial(served.port) as unfinished:
        unfinished.send(wire.hello("C1"))
        await unfinished.answer()
        served.process.process.terminate()
        assert (await unfinished.answer())[0] == "BUSY"
        await eventually(lambda: served.process.process.poll() == 0, timeout_s=10)
    await trial.hears("nothing")
    assert await db.fetchval("select count(*) from gbe.sessions where completed") == trial.answers["STORED"]
    assert await total(db, "totalsess - stateoknum", "1") >= 1
    await trial.audit(database, await trial.serve())


@pytest.fixture
def many_files():
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(limits[1], 20_000), limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


@pytest.mark.long
async def test_ten_thousand_idle_and_dribbling_sockets_and_a_fleet_at_once_shut_nobody_out(
    gbe, db, many_files
):
    await db.execute(
        """insert into gbe_store.aton (number, name, latitude, longitude, serial, key)
           select n, n, 59, 24, 'C' || n, 'key of C' || n from generate_series(1, 2000) n"""
    )
    served = await serve(gbe, controllers="idle_timeout_s = 150")
    with ExitStack() as stack:
        for count in range(10_000):
            idler = stack.enter_context(socket.create_connection(("127.0.0.1", served.port)))
            idler.send(b"$PTFC,HEL" * (count % 2))

        async def all_held():
            return await served.metric("gbe_controller_connections") == 10_000

        await eventually(all_held)
        answers = await asyncio.gather(
            *(wire.report(served.port, f"C{n}", wire.status()) for n in range(1, 2001))
        )
    assert answers == [["STORED", "1"]] * 2000
    await until_true(db, "select sum(stateoknum) = 2000 from gbe.day_sum")


async def test_a_low_open_file_limit_is_raised_and_named_and_a_crowd_still_shuts_nobody_out(gbe, db):
    await add_controlled_aid(db, "1")
    served = await serve(gbe, launcher=after("import resource as r; r.setrlimit(r.RLIMIT_NOFILE, (64, 400))"))
    assert '"limit": 400' in served.process.output and "ulimit -n" in served.process.output
    with ExitStack() as stack:
        for _ in range(600):
            stack.enter_context(socket.create_connection(("127.0.0.1", served.port)))
        assert await wire.report(served.port, "C1", wire.status()) == ["STORED", "1"]
