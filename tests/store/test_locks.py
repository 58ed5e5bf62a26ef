"""No lock that a reader can take keeps GBE from its work, and GBE's own processes still keep each other out."""

import asyncio
from contextlib import suppress

import asyncpg
import pytest

from gbe.store import blocking_readers as evict_blocking_readers
from gbe.store import locks
from gbe.store.lease import try_begin_term
from gbe.store.migrate import bring_up_to_date
from tests.support import wire
from tests.support.daemon import add_controlled_aid, serve, totals_reach, until_true
from tests.support.processes import eventually
from tests.support.register import add_aid

SOMEONE_WAITS = "select exists (select from pg_locks where not granted)"
OUTDATE = "update gbe_store.applied_file set digest = 'older' where name like 'topics/store/foundation%'"


@pytest.fixture
async def squatter(connect_as):
    """A reader with every key that begins with GBE, and with something like a stand-in for each."""
    reader = await connect_as("gbe_reader")
    await reader.execute(
        """select pg_advisory_lock(key), pg_advisory_lock(key, 1)
           from generate_series(x'47424500'::integer, x'474245ff'::integer) as key"""
    )
    return reader


async def test_migrating_storing_and_a_take_over_go_on(gbe, db, squatter):
    await add_controlled_aid(db, "1")
    await db.execute(OUTDATE)
    served = await serve(gbe)
    assert not await db.fetchval("select count(*) from gbe_store.applied_file where digest = 'older'")
    await squatter.execute("begin; select from gbe.reports, gbe.sessions, gbe.day_sum, gbe.aton_status")
    standby = gbe.start("serve")
    await standby.says("standing by")
    assert await wire.report(served.port, "C1", wire.status("F")) == ["STORED", "1"]
    await served.process.stop()
    await standby.says("serving")
    assert await wire.report(served.port, "C1", wire.status("F")) == ["STORED", "1"]
    await totals_reach(db, "1", totalsess=2)


async def test_days_are_summed_but_not_while_one_is_being_written(database, db, squatter):
    horizon = "select horizon = gbe.today() from gbe_store.summing"
    await db.execute("insert into gbe_store.day values ($1, gbe.today() - 1)", await add_aid(db, "1"))
    async with database.connection() as writer:
        async with writer.transaction():
            await writer.execute("update gbe_store.day set ais_sent = 1")
            await db.execute("select gbe_store.refresh_figures()")
            assert not await db.fetchval(horizon)
        async with db.transaction():
            await db.execute("select gbe_store.refresh_figures()")
            assert await db.fetchval(horizon)
            await writer.execute("set lock_timeout = '5s'; update gbe_store.day set ais_sent = 2")


async def test_of_many_that_come_at_once_one_at_a_time_holds_a_lock(database, squatter):
    inside = []

    async def take_turns():
        async with database.connection() as connection:
            for _ in range(3):
                async with locks.holding(connection, locks.REPLAY_LOCK):
                    inside.append(connection)
                    await connection.execute("select pg_sleep(0.01)")
                    assert inside == [connection]
                    inside.clear()

    await asyncio.gather(*(take_turns() for _ in range(4)))


async def test_release_0_1_0_and_this_one_never_hold_a_term_together(database, db, connect_as, squatter):
    old = await connect_as("gbe_daemon")

    async def old_asks():
        if await old.fetchval("select pg_try_advisory_lock($1)", 0x47424502):
            return await old.fetchval("select gbe_store.begin_term('old')")

    async with database.connection() as new:
        assert await try_begin_term(new, "new")
        assert await old_asks() is None
        await squatter.execute("select pg_advisory_unlock_all()")
        with pytest.raises(asyncpg.RaiseError, match="another process keeps the accounts"):
            await old_asks()
    await until_true(
        db, "select not exists (select from pg_locks where locktype = 'advisory' and objsubid = 2)"
    )
    assert await old_asks()
    assert await try_begin_term(db, "new") is None

    await old.execute(
        "select pg_advisory_unlock_all(); begin; select pg_advisory_xact_lock_shared(x'47424503'::bigint)"
    )
    assert await try_begin_term(db, "new") is None
    await old.execute("commit")
    assert await try_begin_term(db, "new")


async def test_a_new_term_waits_for_the_writes_that_passed_the_fence(database, db):
    async with database.connection() as writer, database.connection() as successor:
        async with writer.transaction():
            await writer.execute("select gbe_store.fence(0)")
            beginning = asyncio.create_task(try_begin_term(successor, "new"))
            await until_true(db, SOMEONE_WAITS)
            await writer.execute("select gbe_store.finish_flush(0, 0)")
        assert (await beginning).number == 1


async def test_an_upgrade_ends_only_the_reader_that_is_in_its_way(database, db, connect_as, monkeypatch):
    monkeypatch.setattr(evict_blocking_readers, "PATIENCE_S", 0.1)
    in_the_way, bystander = await connect_as("gbe_reader"), await connect_as("gbe_reader")
    await db.execute(OUTDATE)
    await in_the_way.execute("begin; select from gbe.reports")
    await bystander.execute("begin; select from gbe_store.applied_file")
    await database.prepare()
    await eventually(in_the_way.is_closed)
    assert await bystander.fetchval("select true")


async def test_an_upgrade_that_loses_a_deadlock_to_a_reader_tries_again(database, db, connect_as):
    reader = await connect_as("gbe_reader")
    await db.execute(OUTDATE)
    await reader.execute("begin; select from gbe.sessions")
    async with database.connection() as owner:
        upgrading = asyncio.create_task(bring_up_to_date(owner))
        await until_true(db, SOMEONE_WAITS)
        with suppress(asyncpg.DeadlockDetectedError):  # on a slow machine, the reader is the one to lose
            await reader.execute("select from gbe.reports")
        await reader.execute("rollback")
        await upgrading
    assert not await db.fetchval("select count(*) from gbe_store.applied_file where digest = 'older'")


async def test_a_write_gate_keeps_writers_out_and_a_reader_cannot_close_it(database, db, connect_as):
    reader = await connect_as("gbe_reader")
    await reader.execute("begin; prepare never_run as delete from gbe_store.aton")
    with pytest.raises(asyncpg.LockNotAvailableError):
        await db.execute("do $$ begin lock table gbe_store.aton in share mode nowait; end $$")
    async with database.connection() as writer:
        async with db.transaction():
            await db.execute("call gbe_store.keep_writers_out('aton')")
            writing = asyncio.create_task(writer.execute("update gbe_store.aton set name = name"))
            await until_true(db, SOMEONE_WAITS)
        await writing
