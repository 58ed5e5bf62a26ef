"""Controllers and a router that cost as little as can be, since they share the machine with what they load."""

import asyncio
import time
from array import array
from collections import Counter
from collections.abc import Callable
from typing import cast

from benchmarks.harness import places
from protocol import nmea, session

_FAILED_EVERY = 100


def _degrees_and_minutes(degrees: float, digits: int) -> str:
    return f"{int(degrees):0{digits}}{int(degrees % 1 * 600_000) / 10_000:07.4f}"


class Load:
    """Each session is signed, and has one status and one GNSS fix. One lamp in a hundred has failed."""

    def __init__(self, aids: int, now_s: Callable[[], float]) -> None:
        self.answers: Counter[bytes] = Counter()
        self.end_to_stored_s = array("f")
        self._places = [
            f"{_degrees_and_minutes(north, 2)},N,{_degrees_and_minutes(east, 3)},E"
            for north, east in places(aids)
        ]
        self._now_s = now_s
        self._begun = 0

    async def one_session(self, port: int) -> None:
        place, self._begun = self._begun % len(self._places), self._begun + 1
        stamp = nmea.format_time(round(self._now_s() * 1000))
        flasher = "1" if (place + 1) % _FAILED_EVERY else "F"
        lines = [
            nmea.frame(f"PTFC,HELLO,C{place + 1},2,{stamp}"),
            nmea.frame(f"PTFC,STATUS,{stamp},{flasher},IN,12.6,7.5,,0,3.2"),
            nmea.frame(f"GNRMC,{stamp[9:15]}.00,A,{self._places[place]},0.1,,010126,,,A"),
        ]
        loop = asyncio.get_running_loop()
        answer: asyncio.Future[tuple[bytes, float]] = loop.create_future()
        await loop.create_connection(
            lambda: _Controller(f"key of C{place + 1}", lines, answer), "127.0.0.1", port
        )
        word, waited_s = await answer
        self.answers[word] += 1
        self.end_to_stored_s.append(waited_s)

    async def flat_out(self, port: int, seconds: float, at_once: int) -> float:
        """Returns the sessions stored a second."""
        began, before = time.monotonic(), self.answers[b"STORED"]

        async def one_after_another() -> None:
            while time.monotonic() < began + seconds:
                await self.one_session(port)

        await asyncio.gather(*(one_after_another() for _ in range(at_once)))
        return (self.answers[b"STORED"] - before) / (time.monotonic() - began)

    async def paced(self, port: int, seconds: float, per_second: float) -> None:
        """Sessions begin on time however slowly earlier ones are answered, as a real fleet's would."""
        began, begun = time.monotonic(), 0
        async with asyncio.TaskGroup() as group:
            while (passed_s := time.monotonic() - began) < seconds:
                while begun < passed_s * per_second:
                    group.create_task(self.one_session(port))
                    begun += 1
                await asyncio.sleep(0.002)


class _Controller(asyncio.Protocol):
    def __init__(self, key: str, lines: list[bytes], answer: asyncio.Future[tuple[bytes, float]]) -> None:
        self._key, self._lines, self._answer = key, lines, answer
        self._ended_s = time.monotonic()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.write(self._lines[0])

    def data_received(self, data: bytes) -> None:
        fields = data.split(b",")
        if fields[1] == b"WELCOME":
            mac = session.session_mac(self._key, fields[2].decode(), (line[:-2] for line in self._lines))
            self._transport.write(b"".join(self._lines[1:]) + nmea.frame("PTFC", "END", mac))
            self._ended_s = time.monotonic()
        elif not self._answer.done():
            self._answer.set_result((fields[1], time.monotonic() - self._ended_s))

    def connection_lost(self, exc: Exception | None) -> None:
        if not self._answer.done():
            self._answer.set_result((b"nothing", time.monotonic() - self._ended_s))


class AcknowledgingRouter(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._rest = b""

    def data_received(self, data: bytes) -> None:
        *lines, self._rest = (self._rest + data).split(b"\n")
        stamp = nmea.format_time(time.time_ns() // 1_000_000)
        for line in lines:
            if line.startswith(b"$PSNME,ATON,"):
                self._transport.write(nmea.frame("PSNME,ACK", line.split(b",")[2].decode(), stamp))
            else:
                self._transport.write(nmea.frame("PSNME,PONG"))
