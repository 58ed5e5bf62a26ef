"""Committed sessions a second, against a stock asyncio server that only answers."""

import asyncio
import statistics
import sys

import click
import uvloop

from benchmarks.harness import add_fleet, free_port, running, scratch_database, served, until_said
from benchmarks.load import Load
from benchmarks.shifted_clock import ShiftedClock
from protocol import session

_AIDS = 20_000
_AT_ONCE = 200
_WELCOME, _STORED = session.welcome("0" * 32, 0), session.stored(1) + session.BYE


async def _only_answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    await reader.readline()
    writer.write(_WELCOME)
    while (line := await reader.readline()) and not line.startswith(b"$PTFC,END"):
        pass
    writer.write(_STORED)
    writer.close()


async def _stock_server(port: int) -> None:
    async with await asyncio.start_server(_only_answer, "127.0.0.1", port, backlog=4096) as server:
        print("listening", file=sys.stderr, flush=True)
        await server.serve_forever()


async def _measure(rounds: int, seconds: float) -> None:
    async with scratch_database() as (database, folder):
        await add_fleet(database, _AIDS, ais=None)
        clock, stock_port, log = ShiftedClock(folder / "clock"), free_port(), folder / "stock.log"
        load, ratios = Load(_AIDS, clock.time), []
        with running("-m", "benchmarks.sessions", f"--stock-server={stock_port}", log=log) as stock:
            await until_said("listening", log, stock)
            for _ in range(rounds):
                # GBE is stopped meanwhile, so that its flushes take nothing from the stock server.
                theirs = await load.flat_out(stock_port, seconds, _AT_ONCE)
                before = load.answers[b"STORED"]
                async with served(database, folder, clock) as gbe:
                    ours = await load.flat_out(gbe.port, seconds, _AT_ONCE)
                    if (await gbe.metrics())["gbe_sessions_stored_total"] != load.answers[b"STORED"] - before:
                        raise RuntimeError("the daemon and the client disagree on what was stored")
                ratios.append(ours / theirs)
                print(f"stock server {theirs:,.0f}/s, GBE {ours:,.0f}/s, ratio {ratios[-1]:.2f}", flush=True)
    print(f"median ratio {statistics.median(ratios):.2f}; answers {dict(load.answers)}")


@click.command(help=__doc__)
@click.option("--rounds", default=5, show_default=True)
@click.option("--seconds", default=30.0, show_default=True, help="For each server in each round.")
@click.option("--stock-server", type=int, hidden=True)
def main(rounds: int, seconds: float, stock_server: int | None) -> None:
    if stock_server is None:
        uvloop.run(_measure(rounds, seconds))
    else:
        asyncio.run(_stock_server(stock_server))


if __name__ == "__main__":
    main()
