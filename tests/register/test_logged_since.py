from datetime import UTC, date, datetime

import pytest

from gbe.tables.plan import BadRows


async def taken_back(db):
    rows = await db.fetch("delete from gbe_store.pending_change returning since, replayed")
    return [since for since, replayed in rows if replayed]


async def test_each_change_has_the_figures_worked_out_again_from_the_earlier_date(load, db, connect_as):
    await db.execute("select gbe.set_time_zone('Europe/Tallinn')")
    first, earlier = datetime(2023, 6, 30, 21, tzinfo=UTC), datetime(2021, 12, 31, 22, tzinfo=UTC)
    plan = await load("number,lat,lon,Logged since\n1,59,24,1.7.2023\n2,59,24,")
    assert plan.changes_the_past()
    assert await taken_back(db) == [first]

    reader = await connect_as("gbe_reader")
    for table in ("gbe.register", "gbe_store.aton"):
        assert await reader.fetchval(f"select max(logged_since) from {table}") == date(2023, 7, 1)

    for columns, expected in [
        ('{"logged_since": "2024-01-01"}', [first]),
        ('{"logged_since": "2022-01-01"}', [earlier]),
        ('{"logged_since": "2022-01-01", "key": "secret"}', []),
        ('{"logged_since": null}', [earlier]),
    ]:
        await db.execute("select gbe.change_aid('1', $1)", columns)
        assert await taken_back(db) == expected, columns
    assert await db.fetchval("select count(*) from gbe.register_history") == 2


async def test_logged_time_is_a_past_that_later_changes_leave_alone(load, db):
    await load("number,lat,lon\n1,59,24\n2,59,24")
    plan = await load("number,light,logged_since\n1,always,2023-01-01\n2,always,2090-01-01")
    assert plan.warnings() == ["line 3, column logged_since: 2090-01-01 is in the future"]
    await load("number,light\n1,none\n2,none")
    states = await db.fetch(
        "select number, light from gbe.register_history order by 1, valid_from nulls first"
    )
    assert list(map(tuple, states)) == [("1", "always"), ("1", "none"), ("2", "none")]


async def test_a_date_that_cannot_be_meant_is_refused(load):
    dates = ["1969-12-31", "0001-01-01T00:00+05:00", "2203-01-01", "2023-02-30", "2023-01-01 10:00", "45000"]
    with pytest.raises(BadRows) as refusal:
        await load("number,lat,lon,logged_since\n" + "\n".join(f"{d},59,24,{d}" for d in dates))
    causes = ["before 1970", "before 1970", "after 2099", "ISO 8601", "time of day", "count of days"]
    for problem, cause in zip(refusal.value.plan.problems(), causes, strict=True):
        assert cause in problem
