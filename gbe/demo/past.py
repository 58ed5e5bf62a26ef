"""The demo's aids, and their past: simulated weeks that go through the same replay as a real capture."""

import asyncio
import random
from collections.abc import Callable
from pathlib import Path

from gbe.accounting.calendar import DAY_MS, HOUR_MS
from gbe.demo.other_aids import add_other_aids
from gbe.register.importing import import_rows
from gbe.runtime import bundled
from gbe.runtime.clock import now_ms
from gbe.sources.replay.replayer import replay
from gbe.store.database import Database
from gbe.tracking.recomputing import recompute
from protocol.capture import decode_line
from simulators.aid import Fault
from simulators.controller import Controller
from simulators.fleet import capture_lines, controllers_for, read_register

DAYS = 21
UNLIT_NOW, SPOOFED_NOW, ON_STANDBY_NOW = "254", "415", "S3"
BATTERY_SINKING, DRAGGING = "185", "861"
# Slower than a real fleet in the past, to be quick; faster in the present, to be worth watching.
_PAST_INTERVAL_S = 900
_LIVE_INTERVAL_S = 20
_SEED = 7


async def make_past(
    database: Database, folder: Path, on_progress: Callable[[float, float], None]
) -> dict[str, Controller]:
    """Returns each aid's controller, by the aid's number, ready to go on live."""
    rows = read_register(bundled.CONFIG / "demo-register.csv")
    rows = [row | {"interval_s": str(_PAST_INTERVAL_S)} for row in rows]
    fleet = dict(zip((row["number"] for row in rows), controllers_for(rows), strict=True))
    end = now_ms() // 1000 * 1000
    start, rng = end - DAYS * 24 * HOUR_MS, random.Random(_SEED)
    for controller in fleet.values():
        controller.aid.add_plausible_faults(start, end - HOUR_MS, rng)
    fleet[UNLIT_NOW].aid.faults.append(Fault("lamp", end - 20 * HOUR_MS))
    fleet[SPOOFED_NOW].aid.faults.append(Fault("spoof", end - HOUR_MS))
    fleet[ON_STANDBY_NOW].aid.faults.append(Fault("main_lamp", end - 30 * HOUR_MS))
    # These two have no other fault, so that nothing hides the slow one.
    fleet[BATTERY_SINKING].aid.faults = [Fault("sinking_battery", end - 11 * DAY_MS)]
    fleet[DRAGGING].aid.faults = [Fault("dragging", end - 11 * DAY_MS)]

    # Simulating, storing and accounting each take about a third of the time.
    capture = folder / "past.nmea"
    with capture.open("wb") as file:
        for count, line in enumerate(capture_lines(list(fleet.values()), start, end)):
            file.write(line)
            if count % 2000 == 0:
                on_progress((decode_line(line)[0] - start) / (end - start), 3)
                await asyncio.sleep(0)
    size = capture.stat().st_size
    async with database.connection() as editor, database.connection() as replaying:
        await import_rows(editor, rows)
        await add_other_aids(editor, start, end)
        await editor.execute("select gbe.add_leading_line('SL', array['S2', 'S3'], 'SIM Leading line', 1)")
        await replay(replaying, [capture], on_progress=lambda _, read: on_progress(1 + read / size, 3))
        await import_rows(editor, ({"number": n, "interval_s": str(_LIVE_INTERVAL_S)} for n in fleet))
    await recompute(database, lambda done, total: on_progress(2 + done / max(total, 1), 3))
    for controller in fleet.values():
        controller.interval_s = _LIVE_INTERVAL_S
    return fleet
