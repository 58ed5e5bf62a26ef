"""Many controllers: live against a daemon, or as a capture of their past."""

import asyncio
import csv
import heapq
import ssl
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from protocol import capture, nmea
from simulators.aid import SimulatedAid
from simulators.controller import Controller, now_ms

_END = nmea.frame("PTFC", "END", "")


def controllers_for(register: Iterable[Mapping[str, str]]) -> list[Controller]:
    """One for each row with a serial, from the columns of a clean register."""
    return [
        Controller(
            row["serial"],
            row.get("key") or "",
            SimulatedAid(
                float(row["latitude"]),
                float(row["longitude"]),
                floating=row.get("floating") == "yes",
                light=row.get("light") or "night",
                flashers=row.get("flashers") or "1",
                guard_radius_m=float(row.get("guard_radius_m") or 50),
            ),
            interval_s=float(row.get("interval_s") or 180),
        )
        for row in register
        if row.get("serial")
    ]


def read_register(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


async def run_fleet(
    controllers: Sequence[Controller], host: str, port: int, tls: ssl.SSLContext | None = None
) -> None:
    """Each reports at its interval until cancelled. A large fleet starts up gradually."""

    async def run_one(place: int, controller: Controller) -> None:
        await asyncio.sleep(
            place / len(controllers) * min(controller.interval_s, max(1, len(controllers) / 200))
        )
        while True:
            controller.take_reading(now_ms())
            if not controller.is_cut_off(now_ms()):
                await controller.report(host, port, tls)
            await asyncio.sleep(controller.wait_s)

    async with asyncio.TaskGroup() as group:
        for place, controller in enumerate(controllers):
            group.create_task(run_one(place, controller))


def capture_lines(controllers: Sequence[Controller], start_ms: int, end_ms: int) -> Iterator[bytes]:
    """What they would have sent, as `gbe replay` reads it. Each one's last report falls at `end_ms`."""
    schedules = (
        [(moment, place) for moment in range(end_ms, start_ms - 1, -round(controller.interval_s * 1000))][
            ::-1
        ]
        for place, controller in enumerate(controllers)
    )
    for moment, place in heapq.merge(*schedules):
        controller = controllers[place]
        controller.take_reading(moment)
        if not controller.is_cut_off(moment):
            for line in (*controller.session_lines(moment), _END):
                yield capture.encode_line(moment, line)
            controller.backlog.clear()
