"""PostgreSQL stopped, crashed, frozen, read-only and failed over."""

import asyncio
import signal

import pytest

from gbe.store.database import Database
from tests.daemon.trial import register
from tests.support.daemon import router_at
from tests.support.processes import eventually, free_port

READ_ONLY = "alter system set default_transaction_read_only = {}"


@pytest.mark.long
@pytest.mark.parametrize("fault", ["stopped", "crashed", "frozen", "read-only"])
async def test_controllers_hear_busy_ships_are_still_warned_and_all_recovers(
    trial, new_cluster, router, fault
):
    cluster = await new_cluster()
    await register(cluster.database)
    trial.gbe.environment["GBE_DATABASE_URL"] = cluster.database.url
    served = await trial.serve(router_at(router.port, "repeat_interval_s = 0.5"))
    trial.begin_reporting()
    await trial.hears("STORED")

    if fault == "frozen":
        cluster.signal_all(signal.SIGSTOP)
    elif fault == "read-only":
        await cluster.execute(READ_ONLY.format("on"), "select pg_reload_conf()")
    else:
        await asyncio.to_thread(cluster.stop, crash=fault == "crashed")
    await trial.hears("BUSY")
    stored = trial.answers["STORED"]
    router.received.clear()
    await eventually(lambda: sum(bool(aton.safety_text) for aton in router.received) > 10)
    check = await asyncio.to_thread(trial.gbe.run, "check")
    assert check.returncode == 2 and "database down" in check.stdout
    assert trial.answers["STORED"] == stored

    if fault == "frozen":
        cluster.signal_all(signal.SIGCONT)
    elif fault == "read-only":
        await cluster.execute(READ_ONLY.format("off"), "select pg_reload_conf()")
    else:
        await cluster.start()
    await trial.hears("STORED")
    assert "active, database up" in (await served.get("/health"))[1]
    await trial.audit(cluster.database, served)


@pytest.mark.long
async def test_sigterm_does_not_wait_for_a_frozen_database(trial, new_cluster):
    cluster = await new_cluster()
    await register(cluster.database)
    trial.gbe.environment["GBE_DATABASE_URL"] = cluster.database.url
    served = await trial.serve()
    trial.begin_reporting()
    await trial.hears("STORED")
    cluster.signal_all(signal.SIGSTOP)
    served.process.process.terminate()
    await eventually(lambda: served.process.process.poll() is not None, timeout_s=10)
    cluster.signal_all(signal.SIGCONT)
    await trial.audit(cluster.database, await trial.serve())


@pytest.mark.long
async def test_a_fail_over_to_a_synchronous_replica_loses_nothing(trial, new_cluster):
    primary = await new_cluster()
    await register(primary.database)
    replica = await new_cluster(copy_of=primary)
    await primary.execute("alter system set synchronous_standby_names = '*'", "select pg_reload_conf()")
    await eventually(lambda: primary.execute("select sync_state = 'sync' from pg_stat_replication"))
    # The replica comes first, so that it must be passed over.
    url = f"postgresql://postgres@127.0.0.1:{replica.port},127.0.0.1:{primary.port}/postgres"
    trial.gbe.environment["GBE_DATABASE_URL"] = url
    served = await trial.serve()
    trial.begin_reporting()
    await trial.hears("STORED")

    await asyncio.to_thread(primary.stop, crash=True)
    await trial.hears("BUSY")
    await replica.execute("select pg_promote()")
    await trial.audit(Database(url), served)


def test_a_database_that_is_away_at_the_start_is_named_without_its_password(gbe):
    gbe.environment["GBE_DATABASE_URL"] = f"postgresql://gbe:hunter2@127.0.0.1:{free_port()}/gbe"
    message = gbe.refusal("serve")
    assert "cannot connect to postgresql://gbe:***@127.0.0.1" in message and "hunter2" not in message
