"""A controller: it takes readings, keeps them until they are stored, and speaks the session."""

import asyncio
import secrets
import ssl
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field

from msgspec.structs import replace

from protocol import nmea, session
from protocol.commands import WINDOW_BYTES, Answer, Chain, Chunk, Command, Inquiry, Message, Need
from protocol.status import encode_status
from simulators.aid import Reading, SimulatedAid
from simulators.flash import Flash
from simulators.verbs import obey

_ANSWER_TIMEOUT_S = 30
_LOG_ENTRIES = 1000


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
    takes_commands: bool = True
    firmware: str = "1.0"
    flash: Flash = field(default_factory=Flash)
    # Unlike the backlog, it keeps what has been stored, and outlasts a loss of power.
    log: deque[Reading] = field(default_factory=lambda: deque(maxlen=_LOG_ENTRIES))
    heel_thresholds_deg: tuple[int, int] = (15, 45)
    # For tests to look at: each command that it has acted on, and each line that it has rejected.
    acted_on: list[Command] = field(default_factory=list)
    rejected: list[nmea.ProtocolError] = field(default_factory=list)
    restarts: int = 0
    _just_restarted: bool = False

    @property
    def wait_s(self) -> float:
        """Until its next session."""
        return min(self.interval_s, self.flash.unconfirmed_wait_s or self.interval_s)

    def take_reading(self, moment_ms: int) -> None:
        reading = self.aid.read(moment_ms)
        status = reading.status
        if status.heel_deg is not None:
            lower, upper = self.heel_thresholds_deg
            flags = status.flags + "H" * (status.heel_deg > upper)
            status = replace(status, heel_alert=status.heel_deg > lower, flags=flags)
        if self._just_restarted:
            status, self._just_restarted = replace(status, flags=status.flags + "R"), False
        self.backlog.append(Reading(status, reading.receiver_line))
        self.log.append(self.backlog[-1])

    def is_cut_off(self, moment_ms: int) -> bool:
        return self.flash.dead or "silence" in self.aid.faults_at(moment_ms)

    def session_lines(self, moment_ms: int, challenge: str = "") -> list[bytes]:
        """HELLO and the backlog: all that comes before END."""
        clock_ms = moment_ms + self.clock_error_ms
        lines = [
            session.encode_hello(session.Hello(self.serial, self.version, clock_ms, challenge, self.firmware))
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
                self._restart_if_due()
        except (OSError, nmea.ProtocolError):
            return []

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> list[str]:
        challenge = secrets.token_hex(8) if self.takes_commands and self.key else ""
        self._top_up_from_log()
        lines, sent = self.session_lines(now_ms(), challenge), len(self.backlog)
        writer.write(lines[0])
        answer = nmea.unframe(await _next_line(reader))[1:]
        if answer[:1] != ["WELCOME"]:
            return answer
        mac = session.session_mac(self.key, answer[1], (line.rstrip() for line in lines))
        writer.write(b"".join(lines[1:]) + nmea.frame("PTFC", "END", mac))
        answer = nmea.unframe(await _next_line(reader))[1:]
        if answer[:1] == ["STORED"]:
            for _ in range(sent):
                self.backlog.popleft()
            if challenge:
                with suppress(OSError):
                    await self._take_commands(Chain(self.key, mac), reader, writer)
        return answer

    def _top_up_from_log(self) -> None:
        wanted, held = self.flash.log_to_send, {reading.status.time_ms for reading in self.backlog}
        while wanted and len(self.backlog) < session.MAX_STATUSES:
            if (reading := wanted.pop()).status.time_ms not in held:
                self.backlog.appendleft(reading)

    async def _take_commands(
        self, chain: Chain, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        asked_about_interval = False
        loading: Command | None = None
        window_end = 0
        try:
            while (line := await _next_line(reader)) != session.BYE.rstrip():
                if line.startswith(b"$PTFC,REFUSED,"):
                    return
                reply: Message
                match chain.open(line):
                    case Command() as command:
                        loading, reply = command, obey(self, command)
                    case Inquiry(command_id):
                        reply = self.flash.answers.get(command_id) or Answer(command_id, "UNSEEN")
                    case Chunk(offset, data) if loading and offset == len(self.flash.staged) < window_end:
                        self.flash.staged += data
                        if len(self.flash.staged) < window_end:
                            continue
                        reply = obey(self, loading)
                    case _:
                        raise nmea.ProtocolError("SEQUENCE", "this line has no place here")
                window_end = (
                    min(reply.offset + WINDOW_BYTES, self.flash.staged_size) if isinstance(reply, Need) else 0
                )
                asked_about_interval |= (
                    isinstance(reply, Answer) and reply.id == self.flash.interval_command_id
                )
                writer.write(chain.seal(reply))
            if not asked_about_interval:
                self.flash.unconfirmed_wait_s = None
        except nmea.ProtocolError as error:
            self.rejected.append(error)

    def _restart_if_due(self) -> None:
        if self.flash.restart_due:
            self.firmware = self.flash.boot() or self.firmware
            self.restarts += 1
            self._just_restarted = True


async def _next_line(reader: asyncio.StreamReader) -> bytes:
    async with asyncio.timeout(_ANSWER_TIMEOUT_S):
        line = await reader.readline()
    if not line.endswith(b"\n"):
        raise ConnectionError("the link has dropped")
    return line.rstrip()
