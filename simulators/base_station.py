"""An AIS base station with ships around it, and faults to order.

It reads what it is given with pyais, and not with the router's own codec.
Run it alone with `python -m simulators.base_station --help`.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Self

import click
import pyais
from pyais.bit_vector import bit_vector
from pyais.exceptions import AISBaseException

from protocol import nmea
from protocol.nmea import ProtocolError
from simulators.ships import Ship

__all__ = ["BaseStation", "Mode", "Ship", "Transmission"]


class Mode(StrEnum):
    WORKING = "working"
    BUSY = "busy"  # it has no free slot: no echo for message 21, and ABK 2 for the others
    DEAF = "deaf"  # it stays connected and hears the ships, but ignores what it is asked
    GONE = "gone"  # it drops its connections and refuses new ones


@dataclass(frozen=True)
class Transmission:
    """A message that went on the air. For 21, `text` is the name and `fields` are pyais's."""

    kind: int
    mmsi: int
    channel: str
    text: str
    ship_mmsi: int | None = None
    fields: dict[str, Any] = field(default_factory=dict)

    @property
    def status(self) -> int | None:
        """The status byte of a message 21."""
        return self.fields.get("reserved_1")


class BaseStation:
    """Use it as an async context manager. `port` is the one bound, and `on_air` the latest transmissions."""

    def __init__(
        self,
        ships: Iterable[Ship] = (),
        *,
        port: int = 0,
        mmsi: int = 2_760_001,
        ship_interval_s: float = 2,
        on_transmission: Callable[[Transmission], None] = lambda _: None,
        needs_tsa: bool = False,
    ) -> None:
        self.ships = list(ships)
        self.port = port
        self.mmsi = mmsi
        self.on_air: deque[Transmission] = deque(maxlen=10_000)
        self._needs_tsa = needs_tsa
        # The link id and channel of each TSA that no VDM has used yet.
        self._assigned: set[tuple[str, str]] = set()
        self._mode = Mode.GONE
        self._ship_interval_s = ship_interval_s
        self._on_transmission = on_transmission
        self._server: asyncio.Server | None = None
        self._clients: dict[asyncio.StreamWriter, asyncio.Task[None]] = {}

    async def __aenter__(self) -> Self:
        await self.set_mode(Mode.WORKING)
        self._sailing = asyncio.create_task(self._sail())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._sailing.cancel()
        await asyncio.gather(self._sailing, return_exceptions=True)
        await self.set_mode(Mode.GONE)

    def sent(self, kind: int) -> list[Transmission]:
        return [transmission for transmission in self.on_air if transmission.kind == kind]

    async def set_mode(self, mode: Mode) -> None:
        self._mode = mode
        if mode != Mode.GONE and self._server is None:
            self._server = await asyncio.start_server(self._accept, "127.0.0.1", self.port)
            self.port = self._server.sockets[0].getsockname()[1]
        elif mode == Mode.GONE and self._server:
            self._server.close()
            self._server = None
            for writer in list(self._clients):
                writer.transport.abort()
            await asyncio.gather(*self._clients.values())

    async def _sail(self) -> None:
        while True:
            await asyncio.sleep(self._ship_interval_s)
            for ship in self.ships:
                ship.sail(self._ship_interval_s)
                self._say(ship.position_report())

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self._mode == Mode.GONE:
            writer.close()
            return
        self._clients[writer] = asyncio.create_task(self._serve(reader, writer))
        writer.write(b"".join(ship.position_report() for ship in self.ships))

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        pieces: list[str] = []
        try:
            with suppress(OSError, ValueError):
                while line := await reader.readline():
                    with suppress(ProtocolError, AISBaseException, ValueError, IndexError):
                        self._obey(line.strip(), pieces)
        finally:
            del self._clients[writer]
            writer.close()

    def _obey(self, line: bytes, pieces: list[str]) -> None:
        fields = nmea.unframe(b"$" + line[1:])
        kind = fields[0][2:]
        if kind == "TSA":
            self._assigned.add((fields[2], fields[3]))
        elif kind == "VDM" and self._mode == Mode.WORKING:
            if self._needs_tsa and (fields[3], fields[4]) not in self._assigned:
                return
            self._assigned.discard((fields[3], fields[4]))
            message: Any = pyais.decode(line)
            if message.msg_type in (8, 21):
                name = message.full_name if message.msg_type == 21 else ""
                self._transmit(
                    Transmission(message.msg_type, message.mmsi, fields[4], name, None, message.asdict())
                )
                self._say(nmea.frame("ABVDO", *fields[1:], start=b"!"))
        elif kind in ("ABM", "BBM") and self._mode != Mode.DEAF:
            if fields[2] == "1":
                pieces.clear()
            pieces.append(fields[-2])
            if fields[1] == fields[2] == str(len(pieces)):
                bits = bit_vector("".join(pieces).encode(), int(fields[-1]))
                text = bits.get_str(0, len(bits))
                channel = "B" if fields[-4] == "2" else "A"
                ship_mmsi = int(fields[4]) if kind == "ABM" else None
                self._send_text(Transmission(int(fields[-3]), self.mmsi, channel, text, ship_mmsi), fields[3])

    def _send_text(self, message: Transmission, sequence: str) -> None:
        if self._mode == Mode.BUSY:
            outcome = "2"
        else:
            self._transmit(message)
            answered = any(ship.mmsi == message.ship_mmsi and ship.answers for ship in self.ships)
            outcome = "3" if message.ship_mmsi is None else "0" if answered else "1"
        ship = "" if message.ship_mmsi is None else f"{message.ship_mmsi:09}"
        self._say(nmea.frame("ABABK", ship, message.channel, str(message.kind), sequence, outcome))

    def _transmit(self, transmission: Transmission) -> None:
        self.on_air.append(transmission)
        self._on_transmission(transmission)

    def _say(self, line: bytes) -> None:
        for writer in self._clients:
            if not writer.is_closing():
                writer.write(line)


@click.command()
@click.option("--port", default=7530, show_default=True, help="Where to listen, on loopback.")
@click.option("--ship", "ships", type=(int, float, float), multiple=True, metavar="MMSI LATITUDE LONGITUDE")
@click.option("--mode", type=click.Choice(["working", "busy", "deaf"]), default="working", show_default=True)
@click.option("--needs-tsa", is_flag=True, help="Send a VDM only after a TSA with its link id.")
def main(port: int, ships: tuple[tuple[int, float, float], ...], mode: str, needs_tsa: bool) -> None:
    """Play a base station, and print what it puts on the air."""

    def show(sent: Transmission) -> None:
        click.echo(f"message {sent.kind} on {sent.channel} to {sent.ship_mmsi or 'all'}: {sent.text}")

    async def run() -> None:
        afloat = [Ship(*ship) for ship in ships]
        async with BaseStation(afloat, port=port, on_transmission=show, needs_tsa=needs_tsa) as station:
            await station.set_mode(Mode(mode))
            await asyncio.Event().wait()

    try:
        asyncio.run(run())
    except OSError as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
