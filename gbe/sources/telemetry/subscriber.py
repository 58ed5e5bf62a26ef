"""The MQTT transport: messages are acknowledged in the order they came, each only after its commit.

The subscription outlasts a fault of the database, since a broker keeps nothing at QoS 0 for a client that has left.
"""

import asyncio
import functools
import re
import time
from collections import deque
from collections.abc import Callable

import structlog
from paho.mqtt.client import Client, MQTTMessage, topic_matches_sub

from gbe.health.vitals import Vitals
from gbe.sources.telemetry.broker_connection import Broker, BrokerConnection
from gbe.sources.telemetry.payload import Message
from gbe.sources.telemetry.receiver import Accepted, Receiver

log = structlog.get_logger()

# Past this, nothing more is read from the broker until some of what waits has been stored.
HELD_BYTES_LIMIT = 64 * 1024 * 1024
_BYTES_BESIDE_THE_PAYLOAD = 1500
_TICK_S = 0.1
_FIRST_RETRY_S = 0.2
_LONGEST_RETRY_S = 10
_RESUBMITTED_A_TICK = 500


class _Delivery:
    __slots__ = ("acknowledge", "done", "size")

    def __init__(self, acknowledge: Callable[[], None], size: int) -> None:
        self.acknowledge = acknowledge
        self.size = size
        self.done = False


def _hang_up(dialling: asyncio.Future[Client]) -> None:
    if not dialling.cancelled() and dialling.exception() is None:
        dialling.result().disconnect()


class Subscriber:
    def __init__(self, receiver: Receiver, vitals: Vitals, is_active: Callable[[], bool]) -> None:
        self._receiver = receiver
        self._vitals = vitals
        self._is_active = is_active
        self._broker = Broker(receiver.mapping.settings)
        self._filters = [re.sub(r"^\$share/[^/]+/", "", topic) for topic in self._broker.topics]
        self._connection: BrokerConnection | None = None
        self._unacknowledged: deque[_Delivery] = deque()
        self._turned_away: deque[tuple[Accepted, _Delivery]] = deque()
        self._held_bytes = 0
        self._fault: str | None = None

    async def run(self, client_id: str) -> None:
        retry_s, dial_at_s = _FIRST_RETRY_S, 0.0
        try:
            while True:
                self._resubmit()
                if self._connection is None:
                    # Cut off from the database, it may have been replaced, and would throw its successor off.
                    if time.monotonic() >= dial_at_s and self._is_active() and not self._turned_away:
                        await self._connect(client_id)
                        dial_at_s, retry_s = time.monotonic() + retry_s, min(2 * retry_s, _LONGEST_RETRY_S)
                elif self._tend(self._connection) and time.monotonic() >= dial_at_s + _FIRST_RETRY_S:
                    retry_s = _FIRST_RETRY_S
                await asyncio.sleep(_TICK_S)
        finally:
            self._leave()

    async def _connect(self, client_id: str) -> None:
        dialling = asyncio.ensure_future(asyncio.to_thread(self._broker.dial, client_id))
        try:
            client = await asyncio.shield(dialling)
        except asyncio.CancelledError:
            dialling.add_done_callback(_hang_up)
            raise
        except TimeoutError:
            self._note_down("it does not answer")
        except (OSError, ValueError) as error:
            self._note_down(str(error) or type(error).__name__)
        else:
            self._connection = BrokerConnection(client, self._broker.topics, self._take)

    def _tend(self, connection: BrokerConnection) -> bool:
        """Whether the subscription stands."""
        connection.tend()
        connection.keep_reading(self._held_bytes < HELD_BYTES_LIMIT)
        if connection.ended is not None:
            connection.close()
            self._connection = None
            self._note_down(connection.ended)
            return False
        link = self._receiver.link
        if connection.subscribed and not self._vitals.links.get(link):
            self._fault = None
            self._vitals.note_link(link, True)
            self._vitals.note_link_fault(link, None)
            log.info("subscribed", link=link, topics=self._broker.topics)
        return connection.subscribed

    def _note_down(self, fault: str) -> None:
        if fault != self._fault:
            log.warning("a broker is down", link=self._receiver.link, cause=fault)
        self._fault = fault
        self._vitals.note_link(self._receiver.link, False)
        self._vitals.note_link_fault(self._receiver.link, fault)

    def _leave(self) -> None:
        if self._connection is not None:
            self._connection.close()
        self._connection = None
        self._unacknowledged.clear()
        self._turned_away.clear()
        self._held_bytes = 0

    def _take(self, packet: MQTTMessage) -> None:
        assert self._connection is not None
        accepted = self._receive(packet)
        # Only what is needed to acknowledge it, since a refused payload may be huge.
        packet.payload = b""
        size = _BYTES_BESIDE_THE_PAYLOAD + (len(accepted.session.raw) if accepted else 0)
        delivery = _Delivery(functools.partial(self._connection.acknowledge, packet), size)
        self._unacknowledged.append(delivery)
        self._held_bytes += size
        if self._held_bytes >= HELD_BYTES_LIMIT:
            self._connection.keep_reading(False)
        if accepted is None:
            self._finish(delivery)
        elif self._turned_away and self._receiver.can_store:
            self._turned_away.append((accepted, delivery))
        else:
            self._submit(accepted, delivery)

    def _receive(self, packet: MQTTMessage) -> Accepted | None:
        try:
            topic = packet.topic
        except UnicodeDecodeError:
            topic = ""
        # An empty message only clears what is retained, and a session keeps the topics of earlier settings.
        if not (packet.payload and topic and any(topic_matches_sub(own, topic) for own in self._filters)):
            self._receiver.count("ignored")
            return None
        verdict = self._receiver.receive(
            Message(bytes(packet.payload), "", topic, bool(packet.retain), packet.mid, bool(packet.dup))
        )
        return verdict if isinstance(verdict, Accepted) else None

    def _submit(self, accepted: Accepted, delivery: _Delivery) -> None:
        def take_verdict(committed: bool) -> None:
            if committed:
                self._finish(delivery)
            elif self._unacknowledged:
                self._turned_away.append((accepted, delivery))

        self._receiver.submit(accepted, take_verdict)

    def _resubmit(self) -> None:
        for _ in range(min(len(self._turned_away), _RESUBMITTED_A_TICK) * self._receiver.can_store):
            self._submit(*self._turned_away.popleft())

    def _finish(self, delivery: _Delivery) -> None:
        delivery.done = True
        while self._unacknowledged and self._unacknowledged[0].done:
            first = self._unacknowledged.popleft()
            self._held_bytes -= first.size
            first.acknowledge()
