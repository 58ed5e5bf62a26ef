"""A controller on the line: it speaks the session, and takes commands."""

import asyncio
import secrets
import ssl
import time
from contextlib import suppress

from msgspec.structs import replace

from protocol import nmea, session
from protocol.commands import WINDOW_BYTES, Answer, Chain, Chunk, Command, Inquiry, Message, Need
from protocol.signing import SignedLines
from protocol.status import encode_status
from simulators.device import Device
from simulators.verbs import obey

_ANSWER_TIMEOUT_S = 30


def now_ms() -> int:
    return time.time_ns() // 1_000_000


class Controller(Device):
    # Release 0.1.0 did not sign STORED. Once a GBE has, one without a MAC is taken for false.
    needs_signed_stored = False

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
        answer = nmea.unframe(line := await _next_line(reader))[1:]
        if answer[:1] == ["STORED"]:
            if self.key and (answer[2:] or self.needs_signed_stored):
                try:
                    answer = SignedLines(self.key, mac).unframe(line)[1:]
                except nmea.ProtocolError as error:
                    self.rejected.append(error)
                    return []
                self.needs_signed_stored = True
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


async def _next_line(reader: asyncio.StreamReader) -> bytes:
    async with asyncio.timeout(_ANSWER_TIMEOUT_S):
        line = await reader.readline()
    if not line.endswith(b"\n"):
        raise ConnectionError("the link has dropped")
    return line.rstrip()
