"""One controller's commands, from STORED to BYE. Whatever goes wrong, the next session starts afresh."""

import asyncio
from collections.abc import Callable

import structlog

from gbe.commands.caller import Caller
from gbe.commands.queue import CommandQueue, Offer
from gbe.settings.commands import CommandSettings
from gbe.store.connection import DATABASE_ERRORS, explain
from protocol import nmea, session
from protocol.commands import RESTARTING_VERBS, Answer, Chain, Command, Inquiry, Message, Need, chunks
from protocol.nmea import LineBuffer, ProtocolError

log = structlog.get_logger()

# The two sides take turns, so a controller that sends much more than one line is at fault.
_UNREAD_BYTES_LIMIT = 8 * nmea.MAX_LINE_BYTES
_YEAR_1_MS = nmea.parse_time("00010101T000000Z")


class Exchange:
    def __init__(self, caller: Caller, chain: Chain, queue: CommandQueue, settings: CommandSettings) -> None:
        self.loading = False
        self._caller = caller
        self._chain = chain
        self._queue = queue
        self._settings = settings
        self._lines = LineBuffer()
        self._unread_bytes = 0
        self._hung_up = False
        self._has_input = asyncio.Event()
        # The deadline never cancels a query, because all exchanges share one database connection.
        self._deadline = asyncio.get_running_loop().time() + settings.exchange_timeout_s

    def receive(self, data: bytes) -> None:
        self._unread_bytes += len(data)
        if self._unread_bytes <= _UNREAD_BYTES_LIMIT:
            self._lines.feed(data)
        self._has_input.set()

    def hang_up(self) -> None:
        """Notes that the controller has gone. An answer that has already arrived is still recorded."""
        self._hung_up = True
        self._has_input.set()

    async def run(self, may_load: Callable[[], bool]) -> None:
        closing_line, number = session.BYE, self._caller.number
        try:
            while offer := await self._queue.next_offer(self._caller, may_load):
                self.loading = offer.verb == "load-firmware"
                if not await self._deliver(offer) or self._hung_up:
                    break
                self.loading = False
        except ProtocolError as error:
            log.warning("an answer was refused", aid=number, code=error.code, reason=error.reason)
            closing_line = session.refused(error)
        except DATABASE_ERRORS as error:
            log.warning("commands wait for the next session", aid=number, cause=explain(error))
        finally:
            self._caller.close(closing_line)

    async def _deliver(self, offer: Offer) -> bool:
        """Sends one command and records its answer. Returns whether another command may follow."""
        self._send(Inquiry(offer.token) if offer.inquiry else self._command(offer))
        if not self._caller.hello.challenge:  # this version never answers, so do not wait for it
            return False
        while isinstance(reply := await self._read(), Need) and self.loading and reply.id == offer.token:
            if reply.offset >= int(offer.arguments[1]):
                raise ProtocolError("FIELD", f"the image ends before offset {reply.offset}")
            if (window := await self._queue.window(offer, reply.offset)) is None:
                return False
            self._send(*chunks(reply.offset, window))
        if reply is None:
            return False
        if not isinstance(reply, Answer) or reply.id != offer.token:
            raise ProtocolError("SEQUENCE", f"expected the ANSWER to {offer.token}")
        if reply.outcome == "UNSEEN" and not offer.inquiry:
            raise ProtocolError("SEQUENCE", "UNSEEN answers only ASK")
        await self._queue.record(offer, reply, self._caller.reported_at)
        log.info(
            "command answered", aid=self._caller.number, id=offer.id, verb=offer.verb, outcome=reply.outcome
        )
        return not (offer.verb in RESTARTING_VERBS and reply.outcome == "DONE")

    def _command(self, offer: Offer) -> Command:
        arguments = offer.arguments
        if offer.verb == "read-log":  # the controller's log is timed by its own clock
            times = (max(_YEAR_1_MS, nmea.parse_time(time) - self._caller.shift_ms) for time in arguments)
            arguments = list(map(nmea.format_time, times))
        return Command(offer.token, offer.verb, tuple(arguments))

    def _send(self, *messages: Message) -> None:
        self._caller.write(b"".join(map(self._chain.seal, messages)))

    async def _read(self) -> Message | None:
        """The controller's next message. None if it has gone, or has not answered in time."""
        now = asyncio.get_running_loop().time()
        if now >= self._deadline:
            return None
        try:
            async with asyncio.timeout_at(min(self._deadline, now + self._settings.answer_timeout_s)):
                while (line := self._lines.next_line()) is None:
                    if self._unread_bytes > _UNREAD_BYTES_LIMIT:
                        raise ProtocolError("TOO_MANY", "a controller must wait for its turn")
                    if self._hung_up:
                        return None
                    self._has_input.clear()
                    await self._has_input.wait()
        except TimeoutError:
            return None
        self._unread_bytes = 0
        return self._chain.open(line)
