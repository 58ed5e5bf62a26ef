"""Giving an aid a recent past, through the real replay."""

import time

from gbe.sources.replay.replayer import replay
from gbe.tracking.recomputing import recompute
from tests.support import wire

HOME, FAR, NOWHERE = "5939.4154,N,02452.2811,E", "6044.0000,N,02452.2811,E", "0000.0000,N,00000.0000,E"


async def replay_reports(database, tmp_path, serial, reports):
    """One a minute, up to now. Each is its flashers and its fix."""
    start, capture = int(time.time()) - 60 * len(reports), tmp_path / f"{serial}.nmea"
    with capture.open("w", newline="") as file:
        for minute, (flashers, place) in enumerate(reports, 1):
            at = start + 60 * minute - 5
            file.write(
                wire.captured(at, serial, wire.status(flashers, "IN", at, heel="0"), wire.rmc(at, place))
            )
    async with database.connection() as connection:
        await replay(connection, [capture])
    await recompute(database)
