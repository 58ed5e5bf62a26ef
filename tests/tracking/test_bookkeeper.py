import asyncio

import asyncpg
import pytest

from gbe.accounting.report import Session
from gbe.health.vitals import Vitals
from gbe.runtime.clock import now_ms
from gbe.store.aids import read_timebase
from gbe.store.lease import try_begin_term
from gbe.store.milliseconds import use_milliseconds
from gbe.tracking.bookkeeper import Bookkeeper
from gbe.tracking.fleet import Fleet
from gbe.tracking.loading import load_fleet

AIDS = 3000
FLEET = f"""
    insert into gbe_store.aton (number, name, latitude, longitude, light)
    select n, n, 59, 24, 'always' from generate_series(1, {AIDS}) n;
    delete from gbe_store.pending_change;
    create table saved (aton_id integer);
    create function note_save() returns trigger language plpgsql
        as 'begin insert into public.saved values (new.aton_id); return null; end';
    create trigger note_save after insert or update on gbe_store.aton_state for each row execute function note_save()
"""
FIRST_SAVE_FAILS = """
    create sequence attempts;
    alter table saved add check (nextval('public.attempts') > 1)
"""


@pytest.fixture
async def bookkeeper(database, db):
    """Every aid has just been heard, the last one first."""
    await db.execute(FLEET)
    async with database.connection() as connection:
        await use_milliseconds(connection)
        term, fleet, now = await try_begin_term(connection, daemon="test"), Fleet(), now_ms()
        await load_fleet(connection, fleet, await read_timebase(connection, running_since=now))
        keeper = Bookkeeper(connection, term.number, fleet, Vitals(60), lambda account: None)
        for session_id, account in enumerate(reversed(fleet.accounts.values()), 1):
            account.take_stored(session_id, Session(account.aid.id, now, completed=True))
            keeper.note_session(account, now)
        fleet.last_session_id = AIDS
        yield keeper


async def test_a_flush_leaves_out_those_that_were_saved_meanwhile_and_no_other(bookkeeper, db):
    news = asyncio.create_task(bookkeeper.save_news())
    await bookkeeper.flush(paced=True)
    async with bookkeeper.turn:
        news.cancel()
        await asyncio.gather(news, return_exceptions=True)
    assert await db.fetchval("select (count(*), count(distinct aton_id)) from saved") == (AIDS, AIDS)
    assert await db.fetchval("select accounted_session_id from gbe_store.lease") == AIDS


async def test_a_flush_does_not_go_on_behind_a_save_that_failed(bookkeeper, db):
    await db.execute(FIRST_SAVE_FAILS)
    outcomes = await asyncio.gather(
        bookkeeper.flush(paced=False), bookkeeper.save_news(), return_exceptions=True
    )
    assert [type(outcome) for outcome in outcomes] == [asyncpg.CheckViolationError] * 2
    assert await db.fetchval("select count(*) from gbe_store.aton_state") == 0
    assert await db.fetchval("select accounted_session_id from gbe_store.lease") == 0
