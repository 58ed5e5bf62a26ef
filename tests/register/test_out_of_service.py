import time
from datetime import UTC, datetime

import asyncpg
import pytest

from gbe.register.service import discontinue, re_establish
from gbe.tables.plan import BadRows
from tests.support.register import add_aid
from tests.support.wire import captured, status


def january(day):
    return datetime(2020, 1, day, tzinfo=UTC)


async def periods(db):
    rows = await db.fetch(
        "select kind, began, ended, alarm_id is not null from gbe.discontinuations order by 2"
    )
    return list(map(tuple, rows))


async def test_ice_takes_a_buoy_and_its_alarm_stays_open_after_it_is_back(db, connect_as):
    await add_aid(db, "006")
    operator = await connect_as("gbe_operator")
    await discontinue(operator, "006", "Moved by ice", at="2020-01-10")
    assert await operator.fetchval("select status from gbe.register") == "discontinued"
    await re_establish(operator, "006", "Laid again", at="2020-01-12")

    query = "select duration_ms, reason, closing_comment, entered_by, ended_by from gbe.discontinuations"
    login = "gbe_operator_login"
    assert tuple(await operator.fetchrow(query)) == (172_800_000, "Moved by ice", "Laid again", login, login)
    alarms = await db.fetch(
        """select kind, live, began, ended, comment
           from gbe_store.alarm l join gbe_store.alarm_comment c on c.alarm_id = l.id"""
    )
    assert list(map(tuple, alarms)) == [
        ("discontinued", True, january(10), None, "Re-established: Laid again")
    ]


async def test_periods_cannot_overlap_or_reach_where_the_journal_is_gone(db, connect_as):
    await add_aid(db, "1")
    await add_aid(db, "2", retired=True)

    async def refused(call, cause):
        with pytest.raises(asyncpg.RaiseError, match=cause):
            await db.execute(f"select gbe.{call}")

    await refused("re_establish('1', 'x')", "not out of service")
    await refused("discontinue('1', ' ')", "comment is required")
    await refused("discontinue('2', 'x')", "retired")
    await refused("discontinue('3', 'x')", "no aid numbered")
    await refused("discontinue('1', 'x', now() + '1 hour')", "in the future")
    await discontinue(db, "1", "Winter", at="2020-01-10", seasonal=True)
    await refused("discontinue('1', 'x')", "out of service since")
    await refused("re_establish('1', 'x', '2020-01-10 00:00Z')", "not after")
    await re_establish(db, "1", "Spring", at="2020-01-20")
    await refused("discontinue('1', 'x', '2020-01-19 00:00Z')", "overlap")
    await refused("discontinue('1', 'x', '2020-01-01 00:00Z')", "overlap")
    await db.execute("update gbe_store.setting set journal_floor = '2020-02-01 00:00Z'")
    await refused("discontinue('1', 'x', '2020-01-25 00:00Z')", "no longer be worked out")
    with pytest.raises(asyncpg.InsufficientPrivilegeError):
        await discontinue(await connect_as("gbe_reader"), "1", "x")
    assert await periods(db) == [("seasonal", january(10), january(20), False)]


async def test_imports_change_the_status_and_an_old_file_changes_it_no_more(load, db):
    files = [
        f"number,lat,lon,status,status_since\n006,59,24,{status}"
        for status in ("Discontinued,2020-01-10", "lifted,15.01.2020", "in service,2020-01-20")
    ]
    for content in files:
        assert (await load(content)).changes_service_status()
    for content in [*files, "number,status\n006,"]:
        assert (await load(content)).counts() == {"keep": 1}
    with pytest.raises(BadRows, match=r"line 2, column status_since: .* would overlap"):
        await load("number,status,status_since\n006,discontinued,2020-01-18")
    assert await periods(db) == [
        ("discontinued", january(10), january(15), True),
        ("seasonal", january(15), january(20), False),
    ]


async def test_the_report_counts_the_hours_within_the_days_asked_for(gbe, db):
    await db.execute("select gbe.set_time_zone('Europe/Tallinn')")
    gbe.configure('time_zone = "Europe/Tallinn"')
    await add_aid(db, "006")
    await add_aid(db, "007")
    gbe("discontinue", "006", "--at", "2020-12-31 18:00", "--comment", "Storm")
    gbe("re-establish", "006", "--at", "2021-01-02T10:00Z", "--comment", "Back")
    await discontinue(db, "007", "Winter", at="2022-01-01", seasonal=True)
    (row,) = gbe.rows("discontinuations", "--from", "2021-01-01", "--to", "2021-12-31")
    assert (row["began"], row["hours"], row["alarm"]) == ("2020-12-31T18:00:00+02:00", 36, "open")
    assert [row["kind"] for row in gbe.rows("discontinuations", "--open")] == ["seasonal"]


async def test_with_no_daemon_each_back_dated_change_is_in_the_figures_when_the_command_returns(gbe, db):
    await add_aid(db, "1", light="always", serial="C1", interval_s=86_400)
    noon = january(10).timestamp() + 12 * 3600
    sessions = [captured(at, "C1", status("F", at=at)) for at in (january(10).timestamp(), noon)]
    gbe("replay", gbe.write("capture.nmea", "".join(sessions)), "--until", "2020-01-11")

    async def hours():
        query = "select lighterrdur, discontinueddur, seasonaldur from gbe.day_sum where date = '2020-01-10'"
        return [ms / 3_600_000 for ms in await db.fetchrow(query)]

    assert await hours() == [24, 0, 0]
    gbe("discontinue", "1", "--at", "2020-01-10 06:00", "--comment", "Storm")
    assert await hours() == [6, 18, 0]
    gbe("re-establish", "1", "--at", "2020-01-10 12:00", "--comment", "Back")
    assert await hours() == [18, 6, 0]
    gbe("register", "import", gbe.write("a.csv", "number,status,status_since\n1,seasonal,2020-01-10 20:00"))
    assert await hours() == [14, 6, 4]


async def test_with_no_daemon_retiring_an_aid_ends_its_alarms(gbe, db):
    await add_aid(db, "1", light="always", serial="C1")
    await db.execute("insert into gbe_store.run values (default, 'a', now() - interval '1h', now(), true)")
    at = time.time() - 60
    gbe("replay", gbe.write("capture.nmea", captured(at, "C1", status("F", at=at))))
    assert await db.fetchval("select active from gbe.alarms where kind = 'light_down'")
    gbe("register", "retire", "1")
    assert await db.fetchval("select active from gbe.alarms where kind = 'light_down'") is False
