"""What each release stored opens whole in this one.

released/VERSION.dump is a `gbe db backup` of simulated aids. VERSION.json holds what its views showed then.
Never change either: add a pair for each release that brings a migration.
"""

import json
import time
from pathlib import Path

import pytest

from benchmarks.shifted_clock import ShiftedClock
from tests.support import wire
from tests.support.daemon import serve, total, totals_reach


async def shown(db, view, columns):
    await db.execute("set timezone = 'UTC'")
    names = ", ".join(f'"{name}"::text' for name in columns)
    return sorted(map(list, await db.fetch(f"select {names} from gbe.{view}")), key=str)


@pytest.mark.parametrize("version", ["0.1.0"])
async def test_a_released_database_shows_the_same_and_the_daemon_goes_on_from_it(gbe, db, version):
    dump = Path(__file__).parent / "released" / f"{version}.dump"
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
