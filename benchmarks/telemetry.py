"""Committed HTTP reports a second, against a stock aiohttp server that only answers.

Each server first gets two reports for each aid, untimed, since GBE opens an aid's account at its first.
"""

import asyncio
import json
import statistics
import sys
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple, NoReturn, cast

import click
import psutil
import uvloop
from aiohttp import web

from benchmarks.harness import add_fleet, free_port, places, running, scratch_database, until_said
from gbe.tracking.recomputing import recompute
from simulators.aid import SimulatedAid
from simulators.tracker import Tracker

_AIDS = 20_000
_AT_ONCE = 200
_TOKEN = "the-benchmark's-token"
_SETTINGS = """
    controllers.listen = "127.0.0.1:0"
    health.listen = "127.0.0.1:0"
    telemetry.listen = "127.0.0.1:{port}"
    [[telemetry.sources]]
    name = "trackers"
    format = "traccar"
    token = "{token}"
    fields.light = {{ path = "position.attributes.in1", values = {{ true = "failed", false = "lit" }} }}
"""
_HEAD = (
    "POST /in/trackers HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {token}\r\n"
    "Content-Type: application/json\r\nContent-Length: {length}\r\n\r\n"
)
_SOME_TIME_MS, _SOME_TIME = 1_780_000_000_000, b"2026-05-28T20:26:40.000"


class _Load:
    """What Traccar forwards: a new fix, the volts and a fault contact. Nothing is ever repeated."""

    def __init__(self) -> None:
        self.answers: Counter[bytes] = Counter()
        self._requests = []
        for number, (north, east) in enumerate(places(_AIDS), 1):
            tracker = Tracker(f"C{number}", SimulatedAid(north, east, floating=True, light="always"))
            body = json.dumps(tracker.payload(_SOME_TIME_MS), separators=(",", ":"))
            request = _HEAD.format(token=_TOKEN, length=len(body)) + body
            self._requests.append(request.encode().split(_SOME_TIME))
        self._begun = 0
        self._second, self._stamp = 0, b""

    def next_request(self) -> bytes:
        second, millisecond = divmod(time.time_ns() // 1_000_000, 1000)
        if second != self._second:
            self._second, self._stamp = (
                second,
                time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(second)).encode(),
            )
        self._begun += 1
        return (b"%b.%03d" % (self._stamp, millisecond)).join(self._requests[self._begun % _AIDS])

    async def flat_out(self, port: int, seconds: float, keep_alive: bool) -> tuple[int, float]:
        """How many were answered with 200, and in how many seconds."""
        loop, began, before = asyncio.get_running_loop(), time.monotonic(), self.answers[b"200"]

        async def one_after_another() -> None:
            while time.monotonic() < began + seconds:
                sender = _Sender(self, began + seconds * keep_alive)
                await loop.create_connection(lambda sender=sender: sender, "127.0.0.1", port)  # type: ignore[misc]
                await sender.closed

        await asyncio.gather(*(one_after_another() for _ in range(_AT_ONCE)))
        return self.answers[b"200"] - before, time.monotonic() - began


class _Sender(asyncio.Protocol):
    """It costs as little as can be, since it shares the machine with what it loads."""

    def __init__(self, load: _Load, until_s: float) -> None:
        self.closed: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._load, self._until_s, self._answer = load, until_s, b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.write(self._load.next_request())

    def data_received(self, data: bytes) -> None:
        self._answer += data
        if self._answer.partition(b"\r\n\r\n")[2].endswith(b"\n"):
            self._load.answers[self._answer[9:12]] += 1
            self._answer = b""
            if time.monotonic() < self._until_s:
                self._transport.write(self._load.next_request())
            else:
                self._transport.close()

    def connection_lost(self, exc: Exception | None) -> None:
        self.closed.set_result(None)


async def _only_answer(request: web.Request) -> web.Response:
    await request.read()
    return web.Response(text="stored\n")


def _stock_server(port: int) -> None:
    app = web.Application()
    app.add_routes([web.post("/in/{name}", _only_answer)])
    web.run_app(
        app,
        host="127.0.0.1",
        port=port,
        backlog=1024,
        access_log=None,
        print=lambda _: print("listening", file=sys.stderr, flush=True),
    )


class _Result(NamedTuple):
    answered: int
    per_second: float
    cpu_us: float

    def __str__(self) -> str:
        return f"{self.per_second:,.0f}/s ({self.cpu_us:.0f} µs of its CPU each)"


def _nothing_stored(load: _Load) -> NoReturn:
    raise RuntimeError(f"no report was stored; the answers were {dict(load.answers)}")


async def _loaded(
    load: _Load, port: int, seconds: float, keep_alive: bool, ready: str, *command: str, log: Path, **env: str
) -> _Result:
    with running(*command, log=log, **env) as process:
        await until_said(ready, log, process)
        warming = 0
        while warming < 2 * _AIDS:
            warming += (await load.flat_out(port, 1, keep_alive=True))[0] or _nothing_stored(load)
        before_s = sum(psutil.Process(process.pid).cpu_times()[:2])
        answered, took_s = await load.flat_out(port, seconds, keep_alive)
        cpu_s = sum(psutil.Process(process.pid).cpu_times()[:2]) - before_s
    return _Result(warming + answered, answered / took_s, cpu_s / answered * 1e6)


async def _round(load: _Load, seconds: float, keep_alive: bool) -> float:
    async with scratch_database() as (database, folder):
        await add_fleet(database, _AIDS, ais=None)
        async with database.connection() as connection:
            await connection.execute("update gbe_store.aton set serial = 'trackers:' || serial, key = null")
        await recompute(database)
        port, config = free_port(), folder / "gbe.toml"
        config.write_text(_SETTINGS.format(port=port, token=_TOKEN))
        how = load, port, seconds, keep_alive
        stock = "-m", "benchmarks.telemetry", f"--stock-server={port}"
        theirs = await _loaded(*how, "listening", *stock, log=folder / "stock.log")
        serve = "-m", "gbe", "serve", f"--config={config}"
        ours = await _loaded(
            *how, '"serving"', *serve, log=folder / "serve.log", GBE_DATABASE_URL=database.url
        )
        async with database.connection() as connection:
            if await connection.fetchval("select count(*) from gbe_store.report") != ours.answered:
                raise RuntimeError("the journal and the client disagree on what was stored")
    ratio = ours.per_second / theirs.per_second
    print(f"stock server {theirs}, GBE {ours}, ratio {ratio:.2f}", flush=True)
    return ratio


async def _measure(rounds: int, seconds: float) -> None:
    load = _Load()
    for keep_alive, how in ((False, "a connection for each report"), (True, "connections kept alive")):
        print(f"With {how}:")
        ratios = [await _round(load, seconds, keep_alive) for _ in range(rounds)]
        print(f"median ratio {statistics.median(ratios):.2f}")
    print(f"answers {dict(load.answers)}")


@click.command(help=__doc__)
@click.option("--rounds", default=3, show_default=True)
@click.option("--seconds", default=20.0, show_default=True, help="For each server in each round.")
@click.option("--stock-server", type=int, hidden=True)
def main(rounds: int, seconds: float, stock_server: int | None) -> None:
    if stock_server is None:
        uvloop.run(_measure(rounds, seconds))
    else:
        _stock_server(stock_server)


if __name__ == "__main__":
    main()
