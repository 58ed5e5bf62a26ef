"""python -m simulators: the fleet or the router, against a daemon of your own on this machine."""

import asyncio
import random
from contextlib import suppress
from pathlib import Path
from typing import get_args

import click

from simulators.aid import Fault, FaultKind
from simulators.controller import now_ms
from simulators.fleet import controllers_for, read_register, run_fleet
from simulators.router import SimulatedRouter

_YEAR_MS = 365 * 86_400_000


@click.group()
def main() -> None:
    """Simulated equipment, on loopback. Each runs until Ctrl-C."""


@main.command()
@click.argument("register", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--port", default=7520, show_default=True, help="The daemon's controller port.")
@click.option("--seed", default=0, help="Chooses the faults.")
@click.option(
    "--fault",
    "orders",
    type=(str, click.Choice(get_args(FaultKind))),
    multiple=True,
    metavar="SERIAL KIND",
    help=f"Give a controller a fault, from its third report on: {', '.join(get_args(FaultKind))}.",
)
def fleet(register: Path, port: int, seed: int, orders: tuple[tuple[str, FaultKind], ...]) -> None:
    """A controller for each row of REGISTER, a clean CSV file, that has a serial."""
    controllers, rng = controllers_for(read_register(register)), random.Random(seed)
    for controller in controllers:
        controller.aid.add_plausible_faults(now_ms() - _YEAR_MS // 12, now_ms() + _YEAR_MS, rng)
    by_serial = {controller.serial: controller for controller in controllers}
    for serial, kind in orders:
        if serial not in by_serial:
            raise click.BadParameter(
                f"no row of the register has the serial {serial!r}", param_hint="--fault"
            )
        controller = by_serial[serial]
        controller.aid.flap_s = controller.interval_s
        controller.aid.faults.append(Fault(kind, now_ms() + round(controller.interval_s * 1500)))
    with suppress(KeyboardInterrupt):
        asyncio.run(run_fleet(controllers, "127.0.0.1", port))


@main.command()
@click.option("--port", default=7521, show_default=True)
@click.option(
    "--refuse", type=click.FloatRange(0, 1), default=0, help="The share of SNMEs to answer with NACK."
)
@click.option("--drop", type=click.FloatRange(0, 1), default=0, help="The share never to answer.")
@click.option("--delay", type=click.FloatRange(0), default=0, help="Seconds before each answer.")
def router(port: int, refuse: float, drop: float, delay: float) -> None:
    """An AIS Router that puts nothing on the air."""

    async def run() -> None:
        async with SimulatedRouter(port, refuse_share=refuse, drop_share=drop, delay_s=delay):
            await asyncio.Event().wait()

    with suppress(KeyboardInterrupt):
        asyncio.run(run())


if __name__ == "__main__":
    main()
