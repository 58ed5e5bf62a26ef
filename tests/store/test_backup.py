import asyncio
import stat

import asyncpg
import pytest

from gbe.errors import UserError
from gbe.store import backup
from gbe.store.database import Database
from gbe.store.server_account import bundled_programs
from tests.support import wire
from tests.support.daemon import add_controlled_aid, serve, totals_reach
from tests.support.processes import Gbe


async def contents(database):
    """Every stored row, and where every sequence stands."""
    async with database.connection() as connection:
        tables = await connection.fetch(
            """select oid::regclass::text, relkind = 'S' from pg_class
               where relnamespace = 'gbe_store'::regnamespace and relkind in ('r', 'S') and relname <> 'applied_file'"""
        )
        return {
            name: await connection.fetchval(
                f"select array(select {'last_value' if is_sequence else 't'}::text from {name} t order by 1)"
            )
            for name, is_sequence in tables
        }


@pytest.mark.long
async def test_a_backup_moves_whole_to_an_embedded_database_and_back_and_gbe_goes_on(
    gbe, database, db, connect_as, tmp_path_factory
):
    await add_controlled_aid(db, "1", name="Põhja\t'poi'\n\\.")
    served = await serve(gbe)
    await wire.report(served.port, "C1", wire.status("F", at=1_717_243_200), wire.status("F"))
    gbe("db", "backup", "while-running.dump")
    assert "gbe serve is running" in gbe.refusal("db", "restore", "while-running.dump", "--replace")
    await served.process.stop()
    original = await contents(database)
    gbe("db", "backup", "first.dump")
    assert stat.S_IMODE((gbe.folder / "first.dump").stat().st_mode) == 0o600

    embedded = Gbe(tmp_path_factory.mktemp("embedded"))
    url = embedded("db", "url").strip()
    try:
        embedded("db", "restore", gbe.folder / "first.dump")
        assert await contents(Database(url)) == original
        embedded("db", "backup", gbe.folder / "second.dump")
    finally:
        embedded("db", "stop")
    with pytest.raises(OSError):
        await Database(url).connect()

    await add_controlled_aid(db, "2")
    assert "already holds 2 aids" in gbe.refusal("db", "restore", "second.dump")
    gbe("db", "restore", "second.dump", "--replace")
    assert await contents(database) == original
    reader = await connect_as("gbe_reader")
    assert await reader.fetchval("select count(*) from gbe.reports") == 2
    with pytest.raises(asyncpg.InsufficientPrivilegeError):
        await reader.execute("select gbe_store.begin_term('reader')")
    served = await serve(gbe)
    assert await wire.report(served.port, "C1", wire.status()) == ["STORED", "1"]
    await totals_reach(db, "1", stateoknum=2)


@pytest.mark.long
async def test_a_backup_that_cannot_be_used_changes_nothing(gbe, database, db):
    await add_controlled_aid(db, "1")
    gbe("db", "backup", "good.dump")
    await db.execute("update gbe_store.applied_file set program_version = '99.0.0'")
    gbe("db", "backup", "newer.dump")
    await db.execute("update gbe_store.applied_file set program_version = '0.1.0'")
    await add_controlled_aid(db, "2")
    before = await contents(database)
    (gbe.folder / "cut.dump").write_bytes((gbe.folder / "good.dump").read_bytes()[:-60])
    gbe.write("text.dump", "number,name\n")
    await db.execute("create view public.mine as select number from gbe.day_sum")
    assert "drop them first: mine" in gbe.refusal("db", "restore", "good.dump", "--replace")
    await db.execute("drop view public.mine")

    causes = {"cut": "the database is unchanged", "text": "not a whole backup", "newer": "is newer than this"}
    for name, cause in causes.items():
        assert cause in await asyncio.to_thread(gbe.refusal, "db", "restore", f"{name}.dump", "--replace")
    assert await contents(database) == before
    assert "cannot write" in gbe.refusal("db", "backup", "no/such/folder.dump")

    future = bytearray((gbe.folder / "good.dump").read_bytes())
    future[6] = 99
    (gbe.folder / "future.dump").write_bytes(future)
    with pytest.raises(UserError, match=r"made by a newer pg_dump .* format is 1\.99"):
        await backup.restore(database, gbe.folder / "future.dump", replace=True)


@pytest.mark.long
async def test_a_backup_from_a_newer_server_is_read(database, db, new_cluster, tmp_path):
    newest = max(bundled_programs().parents[1].glob("pginstall*/bin"), key=lambda path: path.parent.name)
    newer = (await new_cluster(newest)).database
    await newer.prepare()
    async with newer.connection() as connection:
        assert connection.get_server_version().major > db.get_server_version().major
        await add_controlled_aid(connection, "1", name="SET transaction_timeout = 0;")
        await connection.execute("select gbe_store.add_journal_month(now())")
    await backup.back_up(newer, tmp_path / "newer.dump")
    await backup.restore(database, tmp_path / "newer.dump", replace=False)
    assert await contents(database) == await contents(newer)
