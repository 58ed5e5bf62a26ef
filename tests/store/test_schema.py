import asyncio

import pytest

from gbe.errors import UserError
from tests.support.register import add_aid


async def test_every_public_column_view_and_function_has_a_comment(db):
    uncommented = await db.fetch(
        """select c.relname || '.' || a.attname from pg_class c join pg_attribute a on a.attrelid = c.oid
           where c.relnamespace = 'gbe'::regnamespace and c.relkind <> 'c' and a.attnum > 0
             and (col_description(c.oid, a.attnum) is null or obj_description(c.oid) is null)
           union all
           select proname from pg_proc
           where pronamespace = 'gbe'::regnamespace and obj_description(oid) is null"""
    )
    assert [row[0] for row in uncommented] == []


async def test_functions_with_their_owners_rights_fix_their_search_path(db):
    loose = await db.fetch(
        """select proname from pg_proc
           where prosecdef and not coalesce('search_path=""' = any(proconfig), false)"""
    )
    assert [row[0] for row in loose] == []


async def test_commands_that_start_at_once_set_a_new_database_up_once(new_database):
    database = await new_database("template0")
    await asyncio.gather(*(database.prepare() for _ in range(4)))
    async with database.connection() as connection:
        assert await connection.fetchval("select count(*) from gbe_store.setting") == 1


@pytest.mark.parametrize(
    "newer",
    [
        "insert into gbe_store.applied_file values ('migrations/999_later.sql', '', '0.1.0')",
        "update gbe_store.applied_file set program_version = '99.0.0' where name like 'topics/store/foundation%'",
    ],
)
async def test_a_database_newer_than_the_program_is_refused(database, db, newer):
    await db.execute(newer)
    with pytest.raises(UserError, match="newer than this program"):
        await database.prepare()


async def test_changed_topics_are_applied_again_and_a_users_view_survives(database, db):
    await db.execute(
        """create view public.mine as select gbe.today();
           create or replace function gbe.today() returns date language sql return date '2000-01-01';
           update gbe_store.applied_file set digest = 'older' where name like 'topics/store/foundation%'"""
    )
    await database.prepare()
    assert await db.fetchval("select today > '2020-01-01' from public.mine")


async def test_the_zone_is_fixed_once_data_exists(gbe, database, db):
    await database.prepare("Europe/Tallinn")
    await db.execute("insert into gbe_store.day values ($1, '2026-01-01')", await add_aid(db, "1"))
    gbe.configure('time_zone = "Europe/Oslo"')
    assert "begin in Europe/Tallinn" in gbe.refusal("sql", "select 1")


def test_the_embedded_database_is_private_and_stops_with_its_last_user(embedded_gbe, tmp_path):
    tmp_path.chmod(0o700)
    query = """select current_setting('listen_addresses') as tcp,
                      (pg_stat_file(current_setting('unix_socket_directories'))).isdir as sockets"""
    assert embedded_gbe.rows("sql", query) == [{"tcp": "", "sockets": True}]
    assert tmp_path.stat().st_mode & 0o777 == 0o700
    assert not (tmp_path / "data/postgres/postmaster.pid").exists()
