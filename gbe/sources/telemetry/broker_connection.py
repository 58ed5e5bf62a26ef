"""One connection to an MQTT broker: paho's client, driven by the event loop.

paho's own thread is not used, since its select() fails in a process with over 1,024 open files.
"""

import asyncio
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from gbe.errors import UserError
from gbe.runtime.network import client_tls
from gbe.settings.telemetry import BROKER_PORTS, SourceSettings
from gbe.sources.telemetry.credentials import read_secret
from gbe.sources.telemetry.presets import preset

_KEEPALIVE_S = 15
_CONNECT_TIMEOUT_S = 5
_PACKETS_A_TURN = 100


class Broker:
    """Where a source's broker is, how to sign in there, and what to ask for."""

    def __init__(self, source: SourceSettings) -> None:
        self._url = url = urlsplit(source.mqtt or "")
        self._username = source.username or (url.username and unquote(url.username))
        self._password = read_secret(source, "password") or (url.password and unquote(url.password))
        secure = url.scheme in ("mqtts", "wss")
        self._tls = client_tls(f"telemetry source {source.name}", source.tls_ca) if secure else None
        if not (topics := source.topic or preset(source.format).topic):
            raise UserError(f"telemetry source {source.name}: topic is missing")
        self.topics = (topics,) if isinstance(topics, str) else topics

    def dial(self, client_id: str) -> Client:
        """Blocks until the request to connect is sent. The session is a persistent one."""
        url, in_websocket = self._url, self._url.scheme in ("ws", "wss")
        client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=False,
            transport="websockets" if in_websocket else "tcp",
            # Or it would dial again by itself, in an older protocol, and block the event loop.
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.connect_timeout = _CONNECT_TIMEOUT_S
        if in_websocket:
            client.ws_set_options((url.path or "/mqtt") + (url.query and f"?{url.query}"))
        if self._username:
            client.username_pw_set(self._username, self._password)
        if self._tls is not None:
            client.tls_set_context(self._tls)
        client.connect(url.hostname or "", url.port or BROKER_PORTS[url.scheme], _KEEPALIVE_S)
        return client


class BrokerConnection:
    def __init__(
        self, client: Client, topics: tuple[str, ...], on_message: Callable[[MQTTMessage], None]
    ) -> None:
        self.subscribed = False
        # Why it has ended. None while it lasts.
        self.ended: str | None = None
        self._client = client
        self._topics = topics
        self._on_message = on_message
        self._arrivals: list[MQTTMessage] = []
        self._loop = asyncio.get_running_loop()
        self._socket: Any = client.socket()
        self._descriptor: int | None = None
        self._reading = False
        if self._socket is None:
            self.ended = "it closed the connection"
            return
        self._descriptor = self._socket.fileno()
        # The broker waits for acknowledgements, so they must not wait for each other.
        with suppress(OSError), socket.socket(fileno=socket.dup(self._socket.fileno())) as plain:
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            plain.setblocking(False)
        client.on_connect = self._connected
        client.on_subscribe = self._subscribed
        client.on_disconnect = self._disconnected
        client.on_socket_close = lambda *_: self._let_go()
        client.on_message = lambda _client, _data, message: self._arrivals.append(message)
        self.keep_reading(True)

    def keep_reading(self, wanted: bool) -> None:
        if self._descriptor is not None and wanted != self._reading:
            self._reading = wanted
            if wanted:
                self._loop.add_reader(self._descriptor, self._read)
                self._loop.call_soon(self._read)
            else:
                self._loop.remove_reader(self._descriptor)

    def acknowledge(self, message: MQTTMessage) -> None:
        """Nothing is lost if the connection has ended: the broker delivers the message again."""
        if self._descriptor is not None:
            self._client.ack(message.mid, message.qos)

    def tend(self) -> None:
        """To be called several times a second: pings, and writes what the socket had no room for."""
        if self._descriptor is not None:
            self._client.loop_misc()
            self._client.loop_write()

    def close(self) -> None:
        if self._descriptor is not None:
            self._client.disconnect()
            self._let_go()
            self._socket.close()

    def _let_go(self) -> None:
        self.keep_reading(False)
        self._descriptor = None

    def _read(self) -> None:
        for _ in range(_PACKETS_A_TURN):
            if not self._reading:
                return
            try:
                self._client.loop_read()
            except Exception as error:  # paho lets all kinds through when a packet is malformed
                self.ended = f"it does not speak MQTT ({type(error).__name__})"
                self.close()
            if not self._arrivals:
                break
            while self._arrivals:
                self._on_message(self._arrivals.pop(0))
        # What TLS has decrypted already no longer makes the socket readable.
        if self._reading and hasattr(self._socket, "pending") and self._socket.pending():
            self._loop.call_soon(self._read)

    def _connected(self, client: Client, _data: Any, _flags: Any, code: ReasonCode, _more: Any) -> None:
        if code.is_failure:
            self.ended = f"it refuses the connection: {str(code).lower()}"
        else:
            client.subscribe([(topic, 1) for topic in self._topics])

    def _subscribed(self, _client: Client, _data: Any, _id: int, codes: list[ReasonCode], _more: Any) -> None:
        if refused := [topic for topic, code in zip(self._topics, codes, strict=False) if code.is_failure]:
            self.ended = f"it refuses the subscription to {refused[0]}"
        else:
            self.subscribed = True

    def _disconnected(self, _client: Client, _data: Any, _flags: Any, code: ReasonCode, _more: Any) -> None:
        silent = code == "Keep alive timeout"
        self.ended = self.ended or ("it has gone silent" if silent else "it closed the connection")
