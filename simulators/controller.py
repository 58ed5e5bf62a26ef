"""A controller: it takes readings, keeps them until they are stored, and speaks the session."""

import asyncio
import ssl
import time
from collections import deque
from dataclasses import dataclass, field

from msgspec.structs import replace

from protocol import nmea, session
from protocol.status import encode_status
from simulators.aid import Reading, SimulatedAid

_ANSWER_TIMEOUT_S = 30


def now_ms() -> int:
    return time.time_ns() // 1_000_000


@dataclass
class Controller:
    serial: str
    key: str
    aid: SimulatedAid
    interval_s: float = 180
    version: int = 2
    clock_error_ms: int = 0
    backlog: deque[Reading] = field(default_factory=lambda: deque(maxlen=session.MAX_STATUSES))

    def take_reading(self, moment_ms: int) -> None:
        self.backlog.append(self.aid.read(moment_ms))

    def is_cut_off(self, moment_ms: int) -> bool:
        return "silence" in self.aid.faults_at(moment_ms)

    def session_lines(self, moment_ms: int) -> list[bytes]:
        """HELLO and the backlog: all that comes before END."""
        lines = [
            session.encode_hello(session.Hello(self.serial, self.version, moment_ms + self.clock_error_ms))
        ]
        for status, receiver_line in self.backlog:
            lines.append(
                encode_status(replace(status, time_ms=status.time_ms + self.clock_error_ms), self.version)
            )
            lines += [receiver_line] if receiver_line else []
        return lines

    async def report(self, host: str, port: int, tls: ssl.SSLContext | None = None) -> list[str]:
        """One session. Returns the fields of the deciding answer, such as ["STORED", "1"], or [] for none."""
        try:
            async with asyncio.timeout(_ANSWER_TIMEOUT_S):
                reader, writer = await asyncio.open_connection(host, port, ssl=tls)
                try:
                    return await self._converse(reader, writer)
                finally:
                    writer.close()
        except (OSError, nmea.ProtocolError):
            return []

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> list[str]:
        lines, sent = self.session_lines(now_ms()), len(self.backlog)
        writer.write(lines[0])
        answer = await _next_answer(reader)
        if answer[:1] != ["WELCOME"]:
            return answer
        mac = session.session_mac(self.key, answer[1], (line.rstrip() for line in lines))
        writer.write(b"".join(lines[1:]) + nmea.frame("PTFC", "END", mac))
        answer = await _next_answer(reader)
        if answer[:1] == ["STORED"]:
            for _ in range(sent):
                self.backlog.popleft()
        return answer


async def _next_answer(reader: asyncio.StreamReader) -> list[str]:
    return nmea.unframe((await reader.readline()).rstrip())[1:]
