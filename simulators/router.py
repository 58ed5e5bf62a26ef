"""An AIS Router that puts nothing on the air, and can refuse, delay, drop, repeat itself or stall."""

import asyncio
import random
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from types import TracebackType
from typing import Self

from protocol import snme
from protocol.nmea import ProtocolError
from simulators.controller import now_ms

_NEARBY_SHIP_MMSI = 276_000_001


@dataclass
class SimulatedRouter:
    """Listens for as long as its `async with` block lasts. The faults may be changed meanwhile."""

    port: int = 0
    host: str = "127.0.0.1"
    refuse_share: float = 0
    drop_share: float = 0
    delay_s: float = 0
    says_everything_twice: bool = False
    stalled: bool = False
    rng: random.Random = field(default_factory=lambda: random.Random(0))
    received: deque[snme.Aton] = field(default_factory=lambda: deque(maxlen=10_000))
    _connections: dict[asyncio.StreamWriter, asyncio.Task[None] | None] = field(default_factory=dict)

    async def __aenter__(self) -> Self:
        self._server = await asyncio.start_server(self._serve, self.host, self.port)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._server.close()
        self.stalled = False
        for writer in self._connections:
            writer.transport.abort()
        await asyncio.gather(*filter(None, self._connections.values()))

    def say(self, line: bytes) -> None:
        for writer in self._connections:
            _write(writer, line)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._connections[writer] = asyncio.current_task()
        with suppress(OSError, ProtocolError, ValueError):
            while line := await reader.readline():
                while self.stalled:
                    await asyncio.sleep(0.05)
                sentence = snme.decode(line.rstrip())
                if isinstance(sentence, snme.Ping):
                    _write(writer, snme.encode(snme.Pong()))
                elif isinstance(sentence, snme.Aton):
                    self.received.append(sentence)
                    answer = b"".join(map(snme.encode, self._answers(sentence))) * (
                        1 + self.says_everything_twice
                    )
                    asyncio.get_running_loop().call_later(self.delay_s, _write, writer, answer)
        del self._connections[writer]
        writer.close()

    def _answers(self, aton: snme.Aton) -> list[snme.Sentence]:
        luck, now = self.rng.random(), now_ms()
        if luck < self.drop_share:
            return []
        if luck < self.drop_share + self.refuse_share:
            return [snme.Nack(aton.id, "the base station is busy")]
        if aton.safety_text:
            return [snme.M14(aton.id, now), snme.Ack(aton.id, now), snme.M12(aton.id, now, _NEARBY_SHIP_MMSI)]
        return [snme.Ack(aton.id, now)]


def _write(writer: asyncio.StreamWriter, data: bytes) -> None:
    if not writer.is_closing():
        writer.write(data)
