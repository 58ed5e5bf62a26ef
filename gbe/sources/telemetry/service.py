"""How telemetry is wired: a mapping and a receiver for each source, behind the HTTP port or a subscriber."""

import asyncio
from collections.abc import Callable

from gbe.health.vitals import Vitals
from gbe.runtime.tasks import Tasks
from gbe.settings.telemetry import TelemetrySettings
from gbe.sources.telemetry.mapping import Mapping
from gbe.sources.telemetry.payload import Message
from gbe.sources.telemetry.receiver import Receiver
from gbe.sources.telemetry.subscriber import Subscriber
from gbe.sources.telemetry.unknown_devices import UnknownDevices
from gbe.sources.telemetry.waiting import WaitingMessages
from gbe.sources.telemetry.web_port import WebPort
from gbe.store.connection import MillisecondConnection
from gbe.tracking.fleet import Fleet
from gbe.tracking.intake import Intake


class Telemetry:
    def __init__(
        self,
        settings: TelemetrySettings,
        fleet: Fleet,
        intake: Intake,
        vitals: Vitals,
        is_active: Callable[[], bool],
    ) -> None:
        self.unknown = UnknownDevices()
        self._waiting = WaitingMessages(fleet)
        self._vitals = vitals
        self._receivers = [
            Receiver(Mapping(source), fleet, intake, vitals, self.unknown, self._waiting)
            for source in settings.sources
        ]
        self.port = WebPort(settings, (r for r in self._receivers if not r.mapping.settings.mqtt))
        self._subscribers = {
            r: Subscriber(r, vitals, is_active) for r in self._receivers if r.mapping.settings.mqtt
        }
        self._installation = ""
        self._tasks: Tasks | None = None

    async def begin_term(self, connection: MillisecondConnection) -> None:
        self._installation = await connection.fetchval("select id from gbe_store.installation")
        await self._waiting.load(connection)

    async def save_unclaimed(self, connection: MillisecondConnection) -> None:
        """Saves the devices and messages that no aid has, and hands over the messages that have got one."""
        await self.unknown.save(connection)
        await self._waiting.save_and_offer(connection, self._hand_over)

    def _hand_over(
        self, source: str, message: Message, arrived: int, on_verdict: Callable[[bool], None]
    ) -> None:
        for receiver in self._receivers:
            if receiver.name == source:
                receiver.take_waiting(message, arrived, on_verdict)

    async def open(self) -> None:
        """After `begin_term`. It stays open until this daemon stands by or stops."""
        await self.port.open()
        if self._tasks is not None:
            return
        self._tasks = Tasks()
        for receiver in self._receivers:
            subscriber = self._subscribers.get(receiver)
            # Whether those who post to us are well is not known.
            self._vitals.note_link(receiver.link, False if subscriber else None)
            if subscriber:
                # The same for a daemon and its standby, and not that of another GBE at a public broker.
                client_id = receiver.mapping.settings.client_id or f"gbe-{self._installation}-{receiver.name}"
                self._tasks.start(receiver.link, subscriber.run(client_id))

    async def watch(self) -> None:
        await (self._tasks or Tasks()).watch(asyncio.Event())

    def stop_taking(self) -> None:
        """At shutdown. What has been submitted still gets its answer."""
        for receiver in self._receivers:
            receiver.closed = True

    async def close(self) -> None:
        if self._tasks is not None:
            tasks, self._tasks = self._tasks, None
            await tasks.stop()
            for receiver in self._receivers:
                self._vitals.forget_link(receiver.link)
        await self.port.close()
