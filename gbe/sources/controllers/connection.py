"""One controller's connection, from HELLO to BYE."""

import asyncio
import random
import secrets
import socket
import ssl
import time
from typing import Protocol, cast

from gbe.accounting.report import Session
from gbe.commands.dispatcher import Dispatcher
from gbe.commands.exchange import Exchange
from gbe.runtime.clock import now_ms
from gbe.settings.daemon import ControllerSettings
from gbe.sources.controllers.adapter import broken_session, completed_session
from gbe.store.aids import Aid
from gbe.tracking.fleet import Fleet
from gbe.tracking.intake import Intake
from protocol import session as wire
from protocol.nmea import ProtocolError
from protocol.session import Ended, Hello, ServerSession, Transcript

# The wait is chosen at random, so that controllers which were turned away together do not return together.
_RETRY_S = range(5, 31)


class Port(Protocol):
    """What a connection needs of the listener that accepted it."""

    settings: ControllerSettings
    fleet: Fleet
    intake: Intake
    dispatcher: Dispatcher
    tls: ssl.SSLContext | None

    def admit(self, connection: "ControllerConnection") -> None: ...
    def note_progress(self, connection: "ControllerConnection", held_bytes: int) -> None: ...
    def note_done_reading(self, connection: "ControllerConnection") -> None: ...
    def forget(self, connection: "ControllerConnection") -> None: ...
    def note_refusal(self, peer: str | None, serial: str | None, error: ProtocolError) -> None: ...


class ControllerConnection(asyncio.Protocol):
    """One connection. It runs on callbacks, because a task for each would cost more than the session itself."""

    def __init__(self, listener: Port) -> None:
        self._listener = listener
        self._session = ServerSession()
        self._aid: Aid | None = None
        self._nonce = ""
        self._hello_arrived = 0
        self._reading = True
        self._transport: asyncio.Transport | None = None
        self._handshake: asyncio.Task[None] | None = None
        self._exchange: Exchange | None = None
        self._hung_up = False
        self.opened_s = self.last_line_s = time.monotonic()
        self.held_bytes = 0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        if self._listener.tls is None:
            self._listener.admit(self)
        elif not self._reading:
            self._transport.abort()

    def secure(self, client: socket.socket) -> None:
        """Begins TLS on an accepted socket. It counts as open from now, so a stalled handshake can be evicted."""
        self._listener.admit(self)
        if self._reading:
            self._handshake = asyncio.create_task(self._shake_hands(client))
        else:
            client.close()

    async def _shake_hands(self, client: socket.socket) -> None:
        try:
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: self, client, ssl=self._listener.tls
            )
        except OSError as error:
            self.refuse(ProtocolError("TLS", f"no TLS handshake: {error}"))

    def data_received(self, data: bytes) -> None:
        if self._reading:
            self._session.receive(data)
            self._read_lines()
        elif self._exchange is not None:
            self._exchange.receive(data)

    def eof_received(self) -> bool:
        self._note_hang_up()
        # A controller may shut its side after END and still wait for STORED.
        return not self._reading and self._listener.tls is None

    def connection_lost(self, exc: Exception | None) -> None:
        self._note_hang_up()
        self._stop_reading(completed=False)
        self._listener.forget(self)

    def refuse(self, error: ProtocolError) -> None:
        transcript = self._session.transcript
        peer = self._transport and self._transport.get_extra_info("peername")
        self._listener.note_refusal(
            peer[0] if peer else None, transcript.hello.serial if transcript else None, error
        )
        self._close(wire.refused(error))

    def put_off(self) -> None:
        self._close(wire.busy(random.choice(_RETRY_S)))

    def _read_lines(self) -> None:
        try:
            event = None
            while self._reading and (following := self._session.next_event()) is not None:
                event = following
                if isinstance(event, Hello):
                    self._greet(event)
                elif isinstance(event, Ended):
                    self._finish(event.transcript)
            # Only a whole line counts as progress, so a peer cannot keep its connection by trickling bytes.
            if event is not None and self._reading and self._session.transcript:
                self.last_line_s = time.monotonic()
                self._listener.note_progress(self, self._session.transcript.size)
        except ProtocolError as error:
            self.refuse(error)

    def _greet(self, hello: Hello) -> None:
        account = self._listener.fleet.by_serial.get(hello.serial)
        if account is None:
            raise ProtocolError("UNKNOWN", f"serial {hello.serial[:64]!a} is not in the register")
        self._aid, self._hello_arrived = account.aid, now_ms()
        if self._aid.key is None and not self._listener.settings.allow_keyless:
            raise ProtocolError("NO_KEY", "the register has no key for this controller")
        self._nonce = secrets.token_hex(16)
        self._write(wire.welcome(self._nonce, self._hello_arrived))

    def _finish(self, transcript: Transcript) -> None:
        # Looked up again, since the register may have changed during the session.
        account = self._listener.fleet.by_serial.get(transcript.hello.serial)
        if account is None or self._aid is None or account.aid.id != self._aid.id:
            raise ProtocolError("UNKNOWN", "this serial has just left the register")
        key = account.aid.key
        if not (
            transcript.is_signed_with(key, self._nonce) if key else self._listener.settings.allow_keyless
        ):
            raise ProtocolError("MAC", "wrong key: the MAC does not match")
        self._stop_reading(completed=True)
        session = completed_session(self._aid.id, transcript, self._hello_arrived, now_ms())
        self._listener.intake.submit(
            session, lambda committed: self._answer(committed, session, transcript, key)
        )

    def _answer(self, committed: bool, session: Session, transcript: Transcript, key: str | None) -> None:
        if not committed:
            self.put_off()
            return
        listener, stored = self._listener, wire.stored(session.statuses, key, transcript.mac or "")
        account = listener.fleet.accounts[session.aton_id]
        self._exchange = listener.dispatcher.take_over(account, session, transcript, self._write, self._close)
        if self._exchange is None:
            self._close(stored + wire.BYE)
        else:
            self._write(stored)
            if self._hung_up:
                self._exchange.hang_up()

    def _note_hang_up(self) -> None:
        self._hung_up = True
        if self._exchange is not None:
            self._exchange.hang_up()

    def _stop_reading(self, completed: bool) -> None:
        if not self._reading:
            return
        self._reading = False
        self._listener.note_done_reading(self)
        if not completed and self._aid is not None and self._session.transcript is not None:
            self._listener.intake.submit(broken_session(self._aid.id, self._session.transcript, now_ms()))

    def _close(self, closing_line: bytes) -> None:
        self._stop_reading(completed=False)
        self._listener.forget(self)
        self._write(closing_line)
        self._exchange = None
        if self._transport is not None:
            self._transport.close()
            if self._listener.tls is not None:  # a peer that never answers the close must not keep its socket
                asyncio.get_running_loop().call_later(1, self._transport.abort)
        elif self._handshake is not None:
            self._handshake.cancel()

    def _write(self, data: bytes) -> None:
        if self._transport is not None and not self._transport.is_closing():
            self._transport.write(data)
