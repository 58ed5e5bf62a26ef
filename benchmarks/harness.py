"""What the daemon's benchmarks share: a database with a fleet in it, and a real `gbe serve` on that."""

import asyncio
import os
import random
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from pathlib import Path

import aiohttp

from benchmarks.shifted_clock import ShiftedClock
from gbe.store.database import Database, embedded_database
from gbe.tracking.recomputing import recompute

INTERVAL_S = 180
_ADD_AIDS = """
    insert into gbe_store.aton (number, name, latitude, longitude, floating, interval_s, serial, key, ais, mmsi)
    select n, 'Buoy ' || n, north, east, true, $4, 'C' || n, 'key of C' || n, $3, 990000000 + n
    from unnest($1::float8[], $2::float8[]) with ordinality as place (north, east, n)
"""


def places(aids: int) -> list[tuple[float, float]]:
    """All different, so that each aid has a twilight of its own."""
    rng = random.Random(0)
    return [(rng.uniform(40, 66), rng.uniform(1, 60)) for _ in range(aids)]


@asynccontextmanager
async def scratch_database() -> AsyncIterator[tuple[Database, Path]]:
    """The embedded server as users get it, with fsync on."""
    with tempfile.TemporaryDirectory(prefix="gbe-benchmark-") as folder:
        async with embedded_database(Path(folder)) as database:
            await database.prepare()
            yield database, Path(folder)


async def add_fleet(database: Database, aids: int, ais: str | None) -> None:
    async with database.connection() as connection:
        await connection.execute(_ADD_AIDS, *zip(*places(aids), strict=True), ais, INTERVAL_S)
    await recompute(database)  # as gbe register import does


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def running(*arguments: str, log: Path, **environment: str) -> Iterator[subprocess.Popen[bytes]]:
    with log.open("wb") as file:
        process = subprocess.Popen([sys.executable, *arguments], env=os.environ | environment, stderr=file)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


async def until_said(text: str, log: Path, process: subprocess.Popen[bytes]) -> None:
    while text not in log.read_text():
        if process.poll() is not None:
            raise RuntimeError(log.read_text())
        await asyncio.sleep(0.05)


@dataclass(frozen=True)
class Served:
    process: subprocess.Popen[bytes]
    port: int
    health_port: int
    start_s: float

    async def metrics(self) -> dict[str, float]:
        async with aiohttp.request("GET", f"http://127.0.0.1:{self.health_port}/metrics") as answer:
            lines = (await answer.text()).splitlines()
        return {line.split()[0]: float(line.split()[-1]) for line in lines if not line.startswith("#")}

    def peak_resident_mb(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024


@asynccontextmanager
async def served(
    database: Database, folder: Path, clock: ShiftedClock, router_port: int | None = None
) -> AsyncIterator[Served]:
    port, health_port, log = free_port(), free_port(), folder / "serve.log"
    settings = f'controllers.listen = "127.0.0.1:{port}"\nhealth.listen = "127.0.0.1:{health_port}"\n'
    if router_port is not None:
        settings += f'router.address = "127.0.0.1:{router_port}"\n'
    (config := folder / "gbe.toml").write_text(settings)
    began = time.monotonic()
    with running(
        *clock.launcher, "serve", log=log, GBE_DATABASE_URL=database.url, GBE_CONFIG=str(config)
    ) as process:
        await until_said('"serving"', log, process)
        yield Served(process, port, health_port, time.monotonic() - began)
