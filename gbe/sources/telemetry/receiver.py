"""What becomes of a source's message, whichever transport brought it."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import structlog

from gbe.accounting.report import Session
from gbe.health.metrics import TELEMETRY_OUTCOMES, TelemetryOutcome, telemetry_counter
from gbe.health.vitals import Vitals
from gbe.runtime.clock import now_ms
from gbe.sources.lateness import LATE_MS, LagWatch
from gbe.sources.telemetry.adapter import telemetry_session, trusted_time
from gbe.sources.telemetry.device import Device
from gbe.sources.telemetry.mapping import Ignored, MappedMessage, Mapping
from gbe.sources.telemetry.payload import Message, Unreadable
from gbe.sources.telemetry.unknown_devices import UnknownDevices
from gbe.sources.telemetry.waiting import WaitingMessages
from gbe.store.repeats import Lookup
from gbe.tracking.fleet import Fleet
from gbe.tracking.intake import Intake

log = structlog.get_logger()

_BETWEEN_COMPLAINTS_S = 10


class Accepted(NamedTuple):
    session: Session
    lookup: Lookup


class Declined(NamedTuple):
    outcome: TelemetryOutcome
    reason: str


class Receiver:
    def __init__(
        self,
        mapping: Mapping,
        fleet: Fleet,
        intake: Intake,
        vitals: Vitals,
        unknown: UnknownDevices,
        waiting: WaitingMessages | None = None,
    ) -> None:
        self.mapping = mapping
        self.name = mapping.name
        self.link = f"broker {self.name}" if mapping.settings.mqtt else f"source {self.name}"
        self.closed = False
        self._fleet = fleet
        self._intake = intake
        self._vitals = vitals
        self._unknown = unknown
        self._waiting = waiting
        max_lag_s = mapping.settings.max_lag_s or mapping.preset.max_lag_s
        self._lag = LagWatch(vitals, self.link, round(max_lag_s * 1000))
        self._counters = {outcome: telemetry_counter(self.name, outcome) for outcome in TELEMETRY_OUTCOMES}
        vitals.counts.update(dict.fromkeys(self._counters.values(), 0))
        self._complained_s: dict[TelemetryOutcome, float] = {}

    @property
    def can_store(self) -> bool:
        return self._intake.storing and not self.closed

    def receive(self, message: Message) -> Accepted | Declined:
        try:
            return self._judge(message)
        except Ignored as reason:
            self.count("ignored")
            return Declined("ignored", str(reason))
        except Unreadable as error:
            return self.decline("unreadable", str(error))

    def _judge(self, message: Message) -> Accepted | Declined:
        reading, now = self.mapping.read(message), now_ms()
        serial = f"{self.name}:{reading.device}"
        device = Device(self._fleet, serial)
        stamp, earliest = self._stamp(device, reading, now)
        if stamp is not None and not message.retained:
            self._lag.note(reading.device, stamp, now)
        sent = now if stamp is None else min(stamp, now)
        accounts = device.owners_of_message(sent, now)
        if len(accounts) != 1:
            self._unknown.note(self.name, reading, sent)
            # The sender of a message that two aids claim is asked to send it again.
            if self._waiting and not accounts:
                self._waiting.keep(self.name, serial, message, sent, now)
            if accounts:
                numbers = ", ".join(sorted(account.aid.number for account in accounts))
                return self.decline("ambiguous_device", f"several aids have the serial {serial}: {numbers}")
            if device.holders(now):
                return self.decline("unknown_device", f"no aid had the serial {serial} at the message's time")
            return self.decline("unknown_device", f"no aid has the serial {serial}")
        aid = accounts[0].aid
        accounts[0].note_link(self.link, now)
        return Accepted(
            *telemetry_session(aid.id, aid.profile, self.mapping, reading, message, now, earliest)
        )

    def _stamp(self, device: Device, reading: MappedMessage, arrived: int) -> tuple[int | None, int]:
        """The message's trusted time, and the earliest time that was allowed for it."""
        stamp = trusted_time(self.mapping, reading, arrived)
        if stamp is None or arrived - stamp <= LATE_MS:
            return stamp, 0
        earliest = device.oldest_message(arrived)
        return trusted_time(self.mapping, reading, arrived, earliest), earliest

    def take_waiting(self, message: Message, arrived: int, on_verdict: Callable[[bool], None]) -> None:
        """Submits a message that had no aid at its arrival, if it has one now."""
        with suppress(Ignored, Unreadable):
            reading = self.mapping.read(message)
            device = Device(self._fleet, f"{self.name}:{reading.device}")
            stamp, earliest = self._stamp(device, reading, arrived)
            accounts = device.owners_of_message(arrived if stamp is None else min(stamp, arrived), now_ms())
            if len(accounts) == 1:
                aid = accounts[0].aid
                made = telemetry_session(
                    aid.id, aid.profile, self.mapping, reading, message, arrived, earliest
                )
                self.submit(Accepted(*made), on_verdict)

    def submit(self, accepted: Accepted, on_verdict: Callable[[bool], None]) -> None:
        """`on_verdict` learns whether the journal now holds it. If not, it may safely be submitted again."""

        def count_and_tell(committed: bool) -> None:
            self.count("busy" if not committed else "repeat" if accepted.lookup.is_repeat else "stored")
            on_verdict(committed)

        if self.closed:
            count_and_tell(False)
        else:
            self._intake.submit(accepted.session, count_and_tell, accepted.lookup)

    def count(self, outcome: TelemetryOutcome) -> None:
        self._vitals.counts[self._counters[outcome]] += 1

    def decline(self, outcome: TelemetryOutcome, reason: str) -> Declined:
        """Counts it, and logs a sample of each kind."""
        self.count(outcome)
        if time.monotonic() >= self._complained_s.get(outcome, float("-inf")) + _BETWEEN_COMPLAINTS_S:
            self._complained_s[outcome] = time.monotonic()
            so_far = self._vitals.counts[self._counters[outcome]]
            log.warning(
                "telemetry not stored", source=self.name, outcome=outcome, reason=reason, so_far=so_far
            )
        return Declined(outcome, reason)
