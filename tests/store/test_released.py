"""What each release stored opens whole in this one.

released/VERSION.dump is a `gbe db backup` of simulated aids. VERSION.json holds what its views showed then.
Never change either: add a pair for each release that brings a migration.
"""

import json
import re
import time
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from benchmarks.shifted_clock import ShiftedClock
from gbe.store.backup import restore
from gbe.tracking.recomputing import recompute
from tests.model.clock import MINUTE, local, python_clock_at, replace_the_clock, set_database_clock
from tests.support import wire
from tests.support.daemon import serve, total, totals_reach, until_true
from tests.support.processes import Gbe, free_port

RELEASED = Path(__file__).parent / "released"


async def shown(db, view, columns):
    await db.execute("set timezone = 'UTC'")
    names = ", ".join(f'"{name}"::text' for name in columns)
    return sorted(map(list, await db.fetch(f"select {names} from gbe.{view}")), key=str)


@pytest.mark.parametrize("version", ["0.1.0"])
async def test_a_released_database_shows_the_same_and_the_daemon_goes_on_from_it(gbe, db, version):
    dump = RELEASED / f"{version}.dump"
    gbe("db", "restore", dump)
    for view, then in json.loads(dump.with_suffix(".json").read_text()).items():
        assert await shown(db, view, then["columns"]) == then["rows"] != [], view

    clock = ShiftedClock(gbe.folder / "clock")
    stopped = await db.fetchval("select max(last_seen) from gbe_store.run")
    clock.step(stopped.timestamp() + 600 - time.time())
    sessions, monitored_ms = await total(db, "totalsess", "S2"), await total(db, "daydur", "S2")
    served = await serve(gbe, launcher=clock.launcher)
    failed = wire.status("F", at=clock.time())
    answer = await wire.report(served.port, "SIM-S2", failed, key="demo-key-S2", clock=clock.time())
    assert answer == ["STORED", "1"]
    await totals_reach(db, "S2", totalsess=sessions + 1)
    assert await total(db, "daydur", "S2") > monitored_ms + 590_000


# The backup of 0.2.0 was made on this day, with its journal gone up to 5 December. Aid 1's first outage begins in
# logged time and ends on a day of telemetry. Alarm 13 was acknowledged at its first occurrence and is at its second.
LAST_DAY = "2026-12-25"
SOON_AFTER = local(f"{LAST_DAY} 04:45")


def is_over(row):
    """False for a row of figures that still grows with the clock."""
    if "period" in row:
        return row["period_start"] < {"day": LAST_DAY, "month": "2026-12-01"}.get(row["period"], "")
    return row.get("date", "") < LAST_DAY


def with_local_times(detail):
    """0.2.0 gave the times in a detail in UTC."""

    def local_time(found):
        moment = datetime.fromisoformat(f"{found[1]}Z")
        return f"{moment.astimezone(ZoneInfo('Europe/Tallinn')):%Y-%m-%d %H:%M:%S %Z}"

    return re.sub(r"([0-9-]{10} [0-9:]{8}) UTC", local_time, detail)


def lasting(columns, rows):
    """What later time cannot change of a view's rows."""
    rows = [dict(zip(columns, row, strict=True)) for row in rows]
    rows = [row | {"detail": with_local_times(row["detail"])} if "detail" in row else row for row in rows]
    return [
        row | {"counted_ms": None} if row.get("ended", "") is None else row for row in rows if is_over(row)
    ]


async def assert_it_shows_what_0_2_0_showed(db):
    for view, then in json.loads((RELEASED / "0.2.0.json").read_text()).items():
        columns = then["columns"]
        assert lasting(columns, await shown(db, view, columns)) == lasting(columns, then["rows"]) != [], view


@pytest.fixture
async def upgraded(new_database):
    """The backup of 0.2.0, restored ten minutes after it was made. Nothing has been recomputed yet."""
    database = await new_database("template0")
    await replace_the_clock(database)
    async with database.connection() as db:
        await set_database_clock(db, SOON_AFTER)
        await restore(database, RELEASED / "0.2.0.dump", replace=False)
        yield database, db


@pytest.mark.parametrize("recomputed_by", ["a command", "the daemon"])
async def test_after_0_2_0_alarms_and_old_days_are_as_they_were_and_nobody_is_told_again(
    upgraded, tmp_path, request, recomputed_by
):
    database, db = upgraded
    if recomputed_by == "a command":
        with python_clock_at(lambda: SOON_AFTER):
            await recompute(database)
        assert await db.fetchval("select gbe.is_settled()")
        await assert_it_shows_what_0_2_0_showed(db)

    gbe, clock = Gbe(tmp_path, database.url), ShiftedClock(tmp_path / "clock")
    request.addfinalizer(gbe.end_all)
    clock.step(SOON_AFTER / 1000 - time.time())
    rule = f'[notify]\nhold_off_s = 0\n[[notify.rules]]\nwebhook = "http://127.0.0.1:{free_port()}/"'
    served = await serve(gbe, rule, launcher=clock.launcher)
    await until_true(db, "select gbe.is_settled() and flushed_at = now() from gbe_store.lease")
    await assert_it_shows_what_0_2_0_showed(db)

    # What is new is told, which shows that the daemon has been through the alarms by then.
    last_told = await db.fetchval("select max(id) from gbe.notifications where state = 'delivered'")
    await set_database_clock(db, SOON_AFTER + MINUTE)
    lit = wire.status("1", at=clock.time())
    assert await wire.report(served.port, "C6", lit, clock=clock.time()) == ["STORED", "1"]
    await until_true(db, "select exists (select from gbe.notifications where alarm_id = 16 and not active)")
    told = await db.fetch("select alarm_id, active from gbe.notifications where id > $1", last_told)
    assert list(map(tuple, told)) == [(16, False)]
