"""What the upgrade from 0.2.0 makes of its verdicts, and of the days whose journal was gone."""

from datetime import date

import pytest

from gbe.figures.changed_verdicts import changed_verdicts
from gbe.figures.losses.breakdown import break_down
from tests.figures.days import HOUR, put_day
from tests.store.test_released import upgraded  # noqa: F401
from tests.support.register import add_aid


async def test_only_verdicts_that_differ_are_kept_and_they_are_counted_once(gbe, db):
    for number, down_ms in (("same", 0), ("changed", HOUR)):
        await put_day(db, await add_aid(db, number, category=1), "2024-01-01", light_down_ms=down_ms)
        await db.execute(
            "insert into gbe_store.former_verdict values ('aid', $1, $1, 'year', '2024-01-01', 1, 1, 'met')",
            number,
        )
    assert await db.fetchval("select gbe_store.compare_verdicts()") is None
    assert await changed_verdicts(db) is None
    await db.execute("delete from gbe_store.pending_change")
    assert [await db.fetchval("select gbe_store.compare_verdicts()") for _ in range(2)] == [1, None]
    await put_day(db, 1, "2024-01-01", light_down_ms=HOUR)
    _, _, row = gbe("report", "--changed-verdicts").splitlines()
    assert row.split() == ["changed", "changed", "2024-01-01", "year", "met", "100.00", "missed", "90.00"]
    assert "Verdicts that the upgrade changed: 1." in gbe("report")


async def test_the_old_verdicts_are_kept_and_old_outages_still_explain_their_days(upgraded):  # noqa: F811
    database, db = upgraded
    await database.prepare()
    assert await db.fetchval("select count(old_verdict) from gbe_store.former_verdict") > 0
    old_days = await db.fetch(
        """select * from gbe.day_sum where date < '2026-12-05' and logged_ms = 0 and lighterrdur + outareadur > 0"""
    )
    assert old_days
    for number in {day["number"] for day in old_days}:
        first, last = (
            pick(day["date"] for day in old_days if day["number"] == number) for pick in (min, max)
        )
        found = await break_down(db, number, first, min(last, date(2026, 12, 4)))
        assert sum(loss.cost for loss in found.down) == pytest.approx(1 - found.figures["availability"])
        assert {loss.cause for loss in found.down} - {"overlap"} == {"outage"}
