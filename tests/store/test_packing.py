from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from gbe.accounting.report import Session
from gbe.sources.replay.replayer import replay
from gbe.store.lease import try_begin_term
from gbe.store.milliseconds import use_milliseconds
from gbe.store.repeats import Lookup, without_repeats
from gbe.tracking.explaining import explain_day
from gbe.tracking.past_reports import sessions_until
from gbe.tracking.recomputing import recompute
from tests.support import wire
from tests.support.daemon import add_controlled_aid, serve, until_true

# Two days, on either side of a month's end.
START = datetime(2025, 5, 31, tzinfo=UTC)
LOOSE = "select count(*) from gbe_store.session"


def capture(seconds):
    """Its lamp fails now and then, and some sessions break off."""
    moments = (int(START.timestamp()) + second for second in seconds)
    return "".join(
        wire.captured(at, "C1", wire.status("F" if at % 9000 < 1800 else "1", at=at), ended=at % 7 > 0)
        for at in moments
    )


@pytest.fixture
async def store(database, db, tmp_path):
    await add_controlled_aid(db, "1")

    async def replayed(seconds):
        (path := tmp_path / "capture.nmea").write_text(capture(seconds))
        async with database.connection() as connection:
            summary = await replay(connection, [path])
        await recompute(database)
        return summary.stored, summary.already_stored

    return replayed


async def pack(database, moment="infinity"):
    async with database.connection() as connection:
        term = await try_begin_term(connection, daemon=None)
        query = "select gbe_store.pack_sessions($1, $2::text::timestamptz, 0)"
        assert await connection.fetchval(query, term.number, moment) is None


async def rows(db, view):
    return await db.fetchval(f"select array(select v::text from {view} v order by 1)")


async def all_that_is_shown(database, db):
    await db.execute(
        "insert into gbe_store.pending_change (aton_id, since) select id, '-infinity' from gbe_store.aton"
    )
    await recompute(database)
    shown = [
        await rows(db, f"gbe.{view}") for view in ("sessions", "reports", "day_sum", "outages", "controllers")
    ]
    for day in (START.date(), START.date() + timedelta(1)):
        shown += [await sessions_until(db, "1", day, offset) for offset in (0, 90)]
        async with database.connection() as connection:
            shown.append((await explain_day(await use_milliseconds(connection), "1", day)).stretches)
    assert all(shown)
    return shown


async def test_everything_reads_the_same_while_days_are_packed_and_late_sessions_join_them(
    database, db, store
):
    await store(range(0, 172_800, 900))
    before = await all_that_is_shown(database, db)
    for moment, left in (("2025-06-01 23:59Z", 96), ("infinity", 0)):
        await pack(database, moment)
        assert await db.fetchval(LOOSE) == left
        assert await all_that_is_shown(database, db) == before

    assert await store(range(0, 172_800, 450)) == (192, 192)
    mixed = await all_that_is_shown(database, db)
    assert len(mixed[0]) == 384
    await pack(database)
    assert await db.fetchval(LOOSE) == 0
    assert await all_that_is_shown(database, db) == mixed
    assert await store(range(0, 172_800, 450)) == (0, 384)


async def test_a_large_replay_is_packed_and_only_an_older_snapshot_keeps_its_space(database, db, store):
    size = "select pg_total_relation_size('gbe_store.session_2025_05')"
    await store(range(0, 86_400, 45))
    loose_bytes = await db.fetchval(size)
    async with database.connection() as older, older.transaction(isolation="repeatable_read"):
        await older.execute("select")
        await store(range(86_400, 172_800, 450))
        assert await db.fetchval(LOOSE) == 0
        assert await older.fetchval("select count(*) from gbe.sessions") == 1920
    await db.execute("vacuum gbe_store.session")
    await db.execute("select gbe_store.shrink_emptied_months()")
    assert await db.fetchval(size) < loose_bytes / 5
    assert await db.fetchval("select count(*) from gbe.sessions") == 1920 + 192


async def test_live_sessions_wait_for_a_flush_and_a_wrong_clock_is_still_mended(database, db, store):
    await store(range(0, 9000, 900))
    await db.execute("update gbe_store.session set replayed = false")
    await db.execute("update gbe_store.lease set accounted_session_id = 6")
    await pack(database)
    assert await db.fetchval(LOOSE) == 4

    await db.execute("select gbe_store.redate($1, 'infinity', $1, now(), '48 hours')", START)
    moments = await db.fetchval("select array_agg(arrived order by arrived) from gbe.sessions")
    assert moments == [START + timedelta(days=-2, seconds=second) for second in range(0, 9000, 900)]


async def test_a_packed_message_is_known_as_a_repeat(database, db, store):
    await store([900])
    [(aton_id, raw)] = await db.fetch("select aton_id, raw from gbe_store.session")
    await pack(database)
    stamp = int(START.timestamp() + 900) * 1000
    again, other = (Session(aton_id, stamp, completed=True, raw=r, essence=r) for r in (raw, b"other"))
    messages = [(again, Lookup(stamp)), (other, Lookup(stamp, also_recent=True))]
    assert await without_repeats(await use_milliseconds(db), messages) == [None, other]


@pytest.mark.long
async def test_the_daemon_packs_a_released_journal_and_a_backup_holds_it(gbe, db):
    gbe("db", "restore", Path(__file__).parent / "released" / "0.1.0.dump")
    # Copies from the days before make enough of them to be worth packing.
    await db.execute(
        """create temporary table earlier as
           select s.*, days
           from gbe_store.session s, generate_series(1, 1 + 3000 / (select count(*) from gbe.sessions)) days;
           update earlier set arrived = arrived - days * interval '24 hours', replayed = true;
           alter table earlier drop days;
           insert into gbe_store.session table earlier"""
    )
    before = await rows(db, "gbe.sessions")
    served = await serve(gbe)
    await until_true(
        db, "select not exists (select from gbe_store.session where arrived < now() - interval '24 hours')"
    )
    assert await served.process.stop() == 0
    gbe("db", "backup", "packed.dump")
    gbe("db", "restore", "packed.dump", "--replace")
    assert await rows(db, "gbe.sessions") == before
