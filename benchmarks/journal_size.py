"""Disk for each report of a past day, with its raw session and all indexes, from a replay and from the daemon."""

import asyncio
import random
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click
from pyais.encode import encode_dict

from benchmarks.harness import INTERVAL_S, add_fleet, places, scratch_database, served
from benchmarks.shifted_clock import ShiftedClock
from gbe.sources.replay.replayer import replay
from gbe.store.database import Database
from gbe.tracking.recomputing import recompute
from protocol import nmea
from protocol.capture import encode_line

_DAY_MS = 86_400_000
_BYTES = """
    select sum(pg_total_relation_size(inhrelid))::bigint from pg_inherits
    where inhparent = ('gbe_store.' || $1)::regclass
"""
# What a daemon leaves of a day: live sessions that came at any millisecond, with nothing packed or accounted for.
_AS_IF_LIVE = """
    create temporary table s as select *, (random() * 999)::integer * interval '1 ms' as lag from gbe_store.session;
    create temporary table r as table gbe_store.report;
    truncate gbe_store.session, gbe_store.report;
    update s set replayed = false, arrived = arrived + lag;
    alter table s drop lag;
    insert into gbe_store.session select * from s order by id;
    insert into gbe_store.report select * from r order by arrived;
    update gbe_store.pending_change set replayed = false
"""

Lines = Callable[[random.Random, int, int, float, float], list[bytes]]


def controller_lines(rng: random.Random, aid: int, at_ms: int, north: float, east: float) -> list[bytes]:
    stamp = nmea.format_time(at_ms)
    readings = f"{rng.gauss(12.6, 0.2):.1f},{rng.gauss(7.5, 0.5):.1f},,0,{rng.uniform(0, 9):.1f}"
    place = f"{int(north):02}{north % 1 * 60:07.4f},N,{int(east):03}{east % 1 * 60:07.4f},E"
    motion = f"{rng.random():.1f},{rng.uniform(0, 359):.1f}"
    return [
        nmea.frame(f"PTFC,HELLO,C{aid},2,{stamp}"),
        nmea.frame(f"PTFC,STATUS,{stamp},1,IN,{readings}"),
        nmea.frame(f"GNRMC,{stamp[9:15]}.00,A,{place},{motion},{stamp[6:8]}{stamp[4:6]}{stamp[2:4]},,,A"),
        nmea.frame("PTFC,END,"),
    ]


def _transponder(rng: random.Random, aid: int, at_ms: int, north: float, east: float) -> list[bytes]:
    fields: dict[str, Any] = {"type": 21, "mmsi": 990_000_000 + aid, "aid_type": 20, "name": f"BUOY {aid}"}
    fix = {"lat": north, "lon": east, "epfd": 1, "second": at_ms // 1000 % 60}
    lines = encode_dict(fields | fix, sentence_type="VDM", radio_channel=rng.choice("AB"))
    return [line.encode() + b"\r\n" for line in lines]


def recording(lines: Lines, aids: int, days: int) -> Iterator[bytes]:
    """Each buoy swings some 10 m about its place."""
    rng, fleet = random.Random(0), places(aids)
    start_ms = (int(time.time() * 1000) // _DAY_MS - days) * _DAY_MS
    for round_ms in range(start_ms, start_ms + days * _DAY_MS, INTERVAL_S * 1000):
        for aid, (north, east) in enumerate(fleet, 1):
            at_ms = round_ms + aid * (INTERVAL_S - 2) // aids * 1000
            for line in lines(rng, aid, at_ms, rng.gauss(north, 0.0001), rng.gauss(east, 0.0002)):
                yield encode_line(at_ms, line)


async def _let_the_daemon_pack(database: Database, folder: Path) -> None:
    async with database.connection() as connection:
        await connection.execute(_AS_IF_LIVE)
        clock = ShiftedClock(folder / "clock")
        # It packs when it starts, and then only each hour. The first one accounts for the sessions.
        async with served(database, folder, clock):
            while not await connection.fetchval("select gbe.is_settled()"):
                await asyncio.sleep(0.2)
        async with served(database, folder, clock):
            # Autovacuum finishes the job if a snapshot was in the way, and the indexes follow within the hour.
            while await connection.fetchval("select exists (select from gbe_store.session)"):
                await asyncio.sleep(0.2)
            await asyncio.sleep(2)


async def _measure(lines: Lines, live: bool, aids: int, days: int) -> dict[str, float]:
    async with scratch_database() as (database, folder):
        await add_fleet(database, aids, ais="real" if lines is _transponder else None)
        (path := folder / "recording.nmea").write_bytes(b"".join(recording(lines, aids, days)))
        async with database.connection() as connection:
            await replay(connection, [path])
        await (_let_the_daemon_pack(database, folder) if live else recompute(database))
        async with database.connection() as connection:
            sizes = {
                table: await connection.fetchval(_BYTES, table) for table in ("report", "pack", "session")
            }
            reports = await connection.fetchval("select count(*) from gbe.reports")
            sessions = await connection.fetchval("select count(*) from gbe.sessions")
    if not reports == sessions == aids * days * 86_400 // INTERVAL_S:
        raise RuntimeError(f"{reports} reports and {sessions} sessions were stored")
    return {table: size / reports for table, size in sizes.items()}


@click.command(help=__doc__)
@click.option("--aids", default=100, show_default=True)
@click.option("--days", default=4, show_default=True)
def main(aids: int, days: int) -> None:
    for name, lines in (("controllers", controller_lines), ("AIS", _transponder)):
        for route in ("replay", "daemon"):
            sizes = asyncio.run(_measure(lines, route == "daemon", aids, days))
            parts = ", ".join(f"{table} {size:.0f}" for table, size in sizes.items())
            print(
                f"{name}, {route}: {sum(sizes.values()):.0f} bytes a report ({parts})",
                flush=True,
            )


if __name__ == "__main__":
    main()
