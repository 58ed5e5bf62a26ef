"""A machine that boots with a wrong clock: libfaketime deceives both GBE and PostgreSQL."""

import shutil
import tempfile
import time
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path

import pytest

from gbe.sources.replay.replayer import replay
from gbe.tracking.recomputing import recompute
from tests.support import needs, wire
from tests.support.daemon import add_controlled_aid, serve, until_true
from tests.support.processes import eventually

DAY_S = 86_400
AHEAD_S, BEHIND_S = 730 * DAY_S, -3650 * DAY_S
RETENTION = "flush_interval_s = 0.5\njournal_retention_days = 400"
PAST = """
    select (select array_agg(d order by date)::text from gbe.day_sum d where date < $1),
           (select array_agg((began, ended) order by began)::text from gbe.outages
            where kind = 'light_down' and ended < $1)
"""
# What release 0.1.0 did in their place.
WITHOUT_THE_GUARDS = """
    create or replace function gbe_store.check_clock(term bigint, moment timestamptz, stepped_ms bigint,
                                                     out fault text, out turned_back boolean)
    language sql return (null::text, false)
"""
GUARDS_AGAIN = "update gbe_store.applied_file set digest = '' where name like 'topics/tracking/clock%'"


class Machine:
    def __init__(self, gbe, cluster, wrappers):
        self.gbe, self.cluster, self.wrappers = gbe, cluster, wrappers
        libraries = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
        self.library = next(libraries, None) or needs.missing("libfaketime")
        self.postgres = cluster.account.programs / "postgres"
        cluster.account = replace(cluster.account, programs=wrappers)
        gbe.environment["GBE_DATABASE_URL"] = cluster.database.url

    @asynccontextmanager
    async def booted(self, error_s, until='"serving"'):
        self.cluster.stop()
        faked = {"LD_PRELOAD": str(self.library), "FAKETIME": f"{error_s:+}", "DONT_FAKE_MONOTONIC": "1"}
        wrapper = self.wrappers / "postgres"
        wrapper.write_text(f'#!/bin/sh\n{" ".join(map("=".join, faked.items()))} exec {self.postgres} "$@"\n')
        wrapper.chmod(0o755)
        await self.cluster.start()
        true_environment, self.gbe.environment = self.gbe.environment, self.gbe.environment | faked
        served = await serve(self.gbe, store=RETENTION, until=until)
        self.gbe.environment = true_environment
        async with self.cluster.database.connection() as db:
            assert await db.fetchval("select date_part('epoch', now())") == pytest.approx(
                time.time() + error_s, abs=60
            )
            yield served, db
        assert await served.process.stop() == 0


@pytest.fixture
async def machine(gbe, new_cluster):
    """With three weeks of one aid, whose lamp failed once."""
    cluster, wrappers = await new_cluster(), Path(tempfile.mkdtemp(prefix="gbe-test-"))
    wrappers.chmod(0o755)
    machine, database = Machine(gbe, cluster, wrappers), cluster.database
    await cluster.execute("alter system set fsync = off")
    await database.prepare()
    moments = range(int(time.time()) - 20 * DAY_S - 30, int(time.time()), 1800)
    capture = "".join(
        wire.captured(at, "C1", wire.status("1F"[n == 50], at=at)) for n, at in enumerate(moments)
    )
    async with database.connection() as db:
        await add_controlled_aid(db, "1", interval_s=1800)
        await replay(db, [gbe.write("past.nmea", capture)])
        await recompute(database)
        machine.today = await db.fetchval("select gbe.today()")
        machine.past = await db.fetchrow(PAST, machine.today)
    yield machine
    shutil.rmtree(wrappers)


async def health_says(served, status, words=""):
    async def said():
        code, text = await served.get("/health")
        return code == status and words in text

    await eventually(said)


async def is_whole(machine, served, db):
    await until_true(db, "select gbe.is_settled() and (select state = 'light_down' from gbe.aton_status)")
    await until_true(
        db, "select count(*) = 1 from gbe.alarms where active and kind = 'light_down' and began <= now()"
    )
    assert await db.fetchrow(PAST, machine.today) == machine.past
    assert await db.fetchval("select max(date) = gbe.today() from gbe.day_sum")
    assert await db.fetchval("select count(*) = 0 from gbe.outages where kind = 'no_communication'")
    await health_says(served, 200)


@pytest.mark.long
async def test_a_wrong_clock_harms_nothing_and_a_long_stop_needs_nobody(machine):
    async with machine.booted(BEHIND_S, until="the clock is wrong") as (served, _):
        await health_says(served, 503, "3650 days before the end of the record")
        assert (await wire.report(served.port, "C1", wire.status()))[0] == "BUSY"

    async with machine.booted(AHEAD_S) as (served, db):
        await health_says(served, 503, "leapt 730 days")
        failed_at = int(time.time())
        assert await wire.report(served.port, "C1", wire.status("F", at=failed_at)) == ["STORED", "1"]
        await health_says(served, 503, "the controllers' clocks say that it is wrong")
        await until_true(db, "select flushed_at is not null from gbe_store.lease")
        assert await db.fetchval("select gbe_store.prune_journal(term, 400) from gbe_store.lease") == 0

    async with machine.booted(0) as (served, db):
        await is_whole(machine, served, db)
        assert await db.fetchval("select count(*) from gbe.reports") == 962
        assert (await db.fetchval("select max(time) from gbe.reports")).timestamp() == failed_at

    async with machine.booted(AHEAD_S) as (served, db):
        later = time.time() + AHEAD_S
        assert await wire.report(served.port, "C1", wire.status(at=later), clock=later) == ["STORED", "1"]
        await health_says(served, 200)
        await until_true(db, "select state = 'working' from gbe.aton_status")


@pytest.mark.long
@pytest.mark.parametrize("had_run", [True, False])
async def test_what_a_wrong_clock_has_damaged_is_mended(machine, had_run):
    await machine.cluster.execute(WITHOUT_THE_GUARDS)
    if had_run:
        async with machine.booted(0) as (served, db):
            await wire.report(served.port, "C1", wire.status())
    async with machine.booted(AHEAD_S) as (served, db):
        await served.process.says("dropped journal partitions")
    async with machine.booted(0) as (served, db):
        await wire.report(served.port, "C1", wire.status("F"))
        await health_says(served, 503, "gbe db mend-clock")
    await machine.cluster.execute(GUARDS_AGAIN)

    assert "Nothing was changed" in machine.gbe("db", "mend-clock", "--dry-run")
    assert "is gone. Its figures and outages remain" in machine.gbe("db", "mend-clock")
    async with machine.booted(0) as (served, db):
        await is_whole(machine, served, db)
        assert await db.fetchval("select sum(lightnkdur) from gbe.day_sum") == 0
        monitored_s = await db.fetchval("select sum(daydur) / 1000 from gbe.day_sum")
        assert 20 * DAY_S - 60 < monitored_s < 20 * DAY_S + 600


@pytest.mark.long
async def test_ten_years_that_never_were_are_taken_out_again(machine):
    await machine.cluster.execute(WITHOUT_THE_GUARDS)
    async with machine.booted(BEHIND_S) as (served, db):
        await wire.report(served.port, "C1", wire.status("F"))
    async with machine.booted(0) as (served, db):
        await until_true(db, "select count(*) > 3600 from gbe.day_sum")
    await machine.cluster.execute(GUARDS_AGAIN)

    assert "that a wrong clock dated: 1" in machine.gbe("db", "mend-clock")
    async with machine.booted(0) as (served, db):
        await is_whole(machine, served, db)
