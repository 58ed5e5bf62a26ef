"""The controller port, and the limits that keep it open to healthy controllers.

Many controllers share one carrier address, so nothing is limited by address. When room runs out, the
connection that has made least progress is closed: first the oldest that has not said HELLO, then the one
that has been quiet longest.
"""

import asyncio
import resource
import socket
import time
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress

import structlog

from gbe.commands.dispatcher import Dispatcher
from gbe.health.vitals import Vitals
from gbe.runtime.network import binding, server_tls
from gbe.settings.base import Address
from gbe.settings.daemon import ControllerSettings
from gbe.sources.controllers.connection import ControllerConnection
from gbe.tracking.fleet import Fleet
from gbe.tracking.intake import Intake
from protocol.nmea import ProtocolError

log = structlog.get_logger()

HELD_BYTES_LIMIT = 128 * 1024 * 1024
_OTHER_FILES = 128
_BACKLOG = 4096
_REFUSALS_LOGGED_PER_SWEEP = 20
_ACCEPTS_AT_ONCE = 8
_HANDSHAKES_AT_ONCE = 32
_SWEEP_S = 0.5
_TIME_TO_SAY_HELLO_S = 2


def _raise_open_file_limit(wanted_connections: int) -> int:
    """Raises the limit of open files as far as is needed and allowed. Returns how many connections then fit."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    # Accepted sockets are counted only on the loop's next turn, so a backlog's worth can come on top.
    wanted = wanted_connections + _OTHER_FILES + _BACKLOG
    if soft != resource.RLIM_INFINITY and soft < wanted:
        soft = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
        if (allowed := max(1, int((soft - _OTHER_FILES) * 0.8))) < wanted_connections:
            log.warning(
                "the open-file limit is too low for controllers.max_connections; raise it (ulimit -n)",
                limit=soft,
                needed=wanted,
                connections_allowed=allowed,
            )
            return allowed
    return wanted_connections


class Listener:
    def __init__(
        self,
        settings: ControllerSettings,
        fleet: Fleet,
        intake: Intake,
        dispatcher: Dispatcher,
        vitals: Vitals,
    ) -> None:
        self.settings = settings
        self.fleet = fleet
        self.intake = intake
        self.dispatcher = dispatcher
        self.tls = server_tls("controllers", settings.tls_certificate, settings.tls_key)
        self._vitals = vitals
        self._capacity = _raise_open_file_limit(settings.max_connections)
        self.address = settings.listen
        self._stop_accepting: Callable[[], None] | None = None
        self._open: set[ControllerConnection] = set()
        # Connections before and after their HELLO, each in the order of their last progress.
        self._before_hello: OrderedDict[ControllerConnection, None] = OrderedDict()
        self._talking: OrderedDict[ControllerConnection, None] = OrderedDict()
        self._held_bytes = 0
        self._refusals_since_sweep = 0

    async def open(self) -> None:
        if self._stop_accepting is not None:
            return
        address, loop = self.settings.listen, asyncio.get_running_loop()
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        with binding("controllers.listen", address):
            port = socket.create_server((address.host, address.port), family=family, backlog=_BACKLOG)
        port.setblocking(False)
        self.address = Address(*port.getsockname()[:2])
        if self.tls is None:
            # uvloop accepts one connection for each descriptor on each turn. With a single one, a fleet
            # would queue behind every long turn, and few sessions would share a commit.
            with port:
                servers = [
                    await loop.create_server(
                        lambda: ControllerConnection(self), sock=port.dup(), backlog=_BACKLOG
                    )
                    for _ in range(_ACCEPTS_AT_ONCE)
                ]

            def stop_accepting() -> None:
                for server in servers:
                    server.close()

        else:
            # The event loop's own TLS server would hide a connection until its handshake is done.
            loop.add_reader(port.fileno(), self._accept_for_tls, port)

            def stop_accepting() -> None:
                loop.remove_reader(port.fileno())
                port.close()

        self._stop_accepting = stop_accepting
        log.info("listening for controllers", address=str(self.address), tls=self.tls is not None)

    def _accept_for_tls(self, port: socket.socket) -> None:
        with suppress(OSError):  # no connection is waiting, or the limit of open files is reached
            for _ in range(_HANDSHAKES_AT_ONCE):
                ControllerConnection(self).secure(port.accept()[0])

    def close(self) -> None:
        """Takes no more sessions. Those that have ended still get their answer."""
        if self._stop_accepting is not None:
            self._stop_accepting()
            self._stop_accepting = None
        for connection in (*self._before_hello, *self._talking):
            connection.put_off()

    async def expire_idle(self) -> None:
        idle = ProtocolError("TIMEOUT", f"no whole line for {self.settings.idle_timeout_s:g} s")
        slow = ProtocolError("TIMEOUT", f"a session may take {self.settings.session_timeout_s:g} s")
        while True:
            await asyncio.sleep(_SWEEP_S)
            now_s = time.monotonic()
            for count, connection in enumerate((*self._before_hello, *self._talking)):
                if count % 500 == 499:
                    await asyncio.sleep(0)
                if connection not in self._before_hello and connection not in self._talking:
                    continue
                if now_s - connection.last_line_s > self.settings.idle_timeout_s:
                    connection.refuse(idle)
                elif now_s - connection.opened_s > self.settings.session_timeout_s:
                    connection.refuse(slow)
            if (unlogged := self._refusals_since_sweep - _REFUSALS_LOGGED_PER_SWEEP) > 0:
                log.warning("more sessions were refused", count=unlogged)
            self._refusals_since_sweep = 0
            self._vitals.connections = len(self._open)

    def admit(self, connection: ControllerConnection) -> None:
        if len(self._open) >= self._capacity:
            self._vitals.counts["connections_evicted"] += 1
            (self._first_to_evict() or connection).put_off()
        if len(self._open) < self._capacity:
            self._open.add(connection)
            self._before_hello[connection] = None

    def _first_to_evict(self) -> ControllerConnection | None:
        newcomer, talker = next(iter(self._before_hello), None), next(iter(self._talking), None)
        if newcomer is None or talker is None:
            return newcomer or talker
        # Spare a newcomer, or connections that say HELLO and then hang would keep every new one out.
        just_come = time.monotonic() - newcomer.opened_s < _TIME_TO_SAY_HELLO_S
        return talker if just_come and talker.last_line_s < newcomer.opened_s else newcomer

    def note_progress(self, connection: ControllerConnection, held_bytes: int) -> None:
        self._before_hello.pop(connection, None)
        self._talking[connection] = None
        self._talking.move_to_end(connection)
        self._held_bytes += held_bytes - connection.held_bytes
        connection.held_bytes = held_bytes
        while self._held_bytes > HELD_BYTES_LIMIT:
            max(self._talking, key=lambda talker: talker.held_bytes).put_off()

    def note_done_reading(self, connection: ControllerConnection) -> None:
        self._before_hello.pop(connection, None)
        self._talking.pop(connection, None)
        self._held_bytes -= connection.held_bytes

    def forget(self, connection: ControllerConnection) -> None:
        self._open.discard(connection)

    def note_refusal(self, peer: str | None, serial: str | None, error: ProtocolError) -> None:
        self._vitals.counts["sessions_refused"] += 1
        self._refusals_since_sweep += 1
        if self._refusals_since_sweep <= _REFUSALS_LOGGED_PER_SWEEP:
            log.warning("session refused", peer=peer, serial=serial, code=error.code, reason=error.reason)
