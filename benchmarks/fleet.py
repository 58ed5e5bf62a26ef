"""Fleets that report every 180 s, all with synthetic AIS, held through flushes and a midnight."""

import asyncio
import statistics
import time

import click
import uvloop

from benchmarks.harness import INTERVAL_S, add_fleet, scratch_database, served
from benchmarks.load import AcknowledgingRouter, Load
from benchmarks.shifted_clock import ShiftedClock

_NOT_STORED = "sessions not stored"
_STORED = """
    select (select count(*) from gbe.reports), (select sum(stateoknum) from gbe.day_sum),
           (select sum(aisacknum) from gbe.day_sum), (select count(distinct date) from gbe.day_sum)
"""


async def _hold(aids: int, seconds: float) -> dict[str, float]:
    router = await asyncio.get_running_loop().create_server(AcknowledgingRouter, "127.0.0.1", 0)
    router_port = router.sockets[0].getsockname()[1]
    async with scratch_database() as (database, folder):
        await add_fleet(database, aids, ais="synthetic")
        clock = ShiftedClock(folder / "clock")
        to_midnight_s = seconds * 0.6
        clock.set_before_midnight(to_midnight_s)
        midnight_s = time.monotonic() + to_midnight_s
        load = Load(aids, clock.time)
        async with served(database, folder, clock, router_port) as gbe:
            before = await gbe.metrics()
            loading = asyncio.create_task(load.paced(gbe.port, seconds, aids / INTERVAL_S))
            await asyncio.sleep(midnight_s - time.monotonic())
            at_midnight = await gbe.metrics()
            await loading
            after, resident_mb = await gbe.metrics(), gbe.peak_resident_mb()
            gbe.process.kill()
        async with served(database, folder, clock, router_port) as again:
            restart_s = again.start_s
            while not (await again.metrics())["gbe_flushes_total"]:
                await asyncio.sleep(0.5)
            stopping = time.monotonic()
            again.process.terminate()
            await asyncio.to_thread(again.process.wait)
            stop_s = time.monotonic() - stopping
        async with database.connection() as connection:
            [(reports, counted, acknowledged, days)] = await connection.fetch(_STORED)
    router.close()
    if not load.answers[b"STORED"] == reports == counted or days != 2:
        raise RuntimeError(
            f"answers {load.answers}, {reports} reports stored, {counted} counted, {days} days"
        )
    waits_ms = [seconds * 1000 for seconds in load.end_to_stored_s]
    return {
        "sessions stored and counted": reports,
        _NOT_STORED: load.answers.total() - reports,
        "AIS acknowledgements saved": acknowledged,
        "flushes": after["gbe_flushes_total"],
        "longest flush before midnight, s": at_midnight["gbe_longest_flush_seconds"],
        "longest flush, s": after["gbe_longest_flush_seconds"],
        "END to STORED, median, ms": statistics.median(waits_ms),
        "END to STORED, p99, ms": statistics.quantiles(waits_ms, n=100)[-1],
        "END to STORED, longest, ms": max(waits_ms),
        "longest event-loop stall, ms": after["gbe_longest_stall_seconds"] * 1000,
        "peak resident, MB": resident_mb,
        "daemon CPU, s": after["process_cpu_seconds_total"] - before["process_cpu_seconds_total"],
        "kill -9 to serving again, s": restart_s,
        "SIGTERM to exit, s": stop_s,
    }


@click.command(help=__doc__)
@click.option("--aids", multiple=True, type=int, default=(10_000, 100_000), show_default=True)
@click.option("--minutes", default=10.0, show_default=True, help="For each fleet.")
def main(aids: tuple[int, ...], minutes: float) -> None:
    results = [{"aids": count} | uvloop.run(_hold(count, minutes * 60)) for count in aids]
    for name in results[0]:
        values = [result[name] for result in results]
        growth = f"   × {values[-1] / values[0]:.1f}" if len(values) > 1 and values[0] else ""
        print(f"{name:34}" + "".join(f"{value:12,.1f}" for value in values) + growth)
    if any(result[_NOT_STORED] for result in results):
        raise click.ClickException("the daemon did not keep up")


if __name__ == "__main__":
    main()
