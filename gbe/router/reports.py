"""Sending message 21. Each SNME waits its turn, tries one station after another, and gets one ACK or NACK."""

from collections import OrderedDict
from dataclasses import dataclass, field
from typing import cast

from gbe.router.air import Air, Moment, Request, other_channel
from gbe.router.stations import Station, covering
from gbe.settings.ais import AisRouterSettings
from protocol import snme
from protocol.ais import encoding, messages
from protocol.ais.messages import AidReport

_SUPERSEDED = "superseded by a newer SNME for this aid"
_MAX_REMEMBERED_AIDS = 200_000


@dataclass(eq=False)
class _Report:
    request: Request
    channel: str
    slots: int
    tried: list[Station] = field(default_factory=list)
    # Each payload that a station was given for it. They can differ, because a payload holds the UTC second.
    sentences_by_payload: dict[bytes, bytes] = field(default_factory=dict)
    # Why the last station failed.
    failure: str = ""
    superseded: bool = False
    needs_echo: bool = False


class Reports:
    def __init__(self, settings: AisRouterSettings, air: Air) -> None:
        self._settings = settings
        self._air = air
        # By MMSI: an aid has at most one report waiting. Those with safety text wait apart.
        self._urgent: OrderedDict[int, _Report] = OrderedDict()
        self._routine: OrderedDict[int, _Report] = OrderedDict()
        self._deadlines_s: dict[_Report, float] = {}
        self._unconfirmed: dict[int, list[_Report]] = {}
        self._last_channel: dict[int, str] = {}
        self._first_channel = "B"

    def add(self, request: Request, now: Moment) -> None:
        """Queues an SNME in place of its aid's last. Raises ProtocolError if no message 21 can be made of it."""
        mmsi = request.aton.mmsi
        packed = encoding.aid_report(request.aton, now.wall_ms, self._settings.repeat_indicator)
        if older := self._urgent.get(mmsi) or self._routine.get(mmsi):
            self._refuse(older, _SUPERSEDED)
        for older in self._unconfirmed.get(mmsi, ()):
            older.superseded = True
        self._queue_of(request)[mmsi] = _Report(request, "", packed.slots)

    def send(self, now: Moment, *, urgent: bool) -> bool:
        """Gives the urgent or the routine reports to stations. Returns False if the load cap stopped it."""
        queue = self._urgent if urgent else self._routine
        while queue:
            report = next(iter(queue.values()))
            stations = covering(self._air.stations, report.request.position, now.steady_s)
            station = next((s for s in stations if s.outlet.connected and s not in report.tried), None)
            if self._too_old(report, now):
                self._shed(report)
            elif station is None:
                self._refuse(report, report.failure or _why_none(stations))
            elif self._air.budget.take(report.slots, now.steady_s):
                self._hand_over(report, station, now)
            else:
                return False
        return True

    def expire(self, now: Moment) -> None:
        for report in [report for report, due_s in self._deadlines_s.items() if due_s <= now.steady_s]:
            station = report.tried[-1]
            station.note_failure(now.steady_s)
            report.failure = f"{station.name} did not confirm the broadcast"
            del self._deadlines_s[report]
            if report.superseded:
                self._refuse(report, report.failure)
            else:
                queue, mmsi = self._queue_of(report.request), report.request.aton.mmsi
                queue[mmsi] = report
                queue.move_to_end(mmsi, last=False)
        for queue in (self._urgent, self._routine):
            for report in [report for report in queue.values() if self._too_old(report, now)]:
                self._shed(report)

    def heard(self, message: AidReport, own: bool, station: Station | None, now: Moment) -> None:
        """Confirms the report that a heard message 21 matches. Without a `station`, it was heard on a feed."""
        alike = [
            r for r in self._unconfirmed.get(message.mmsi, ()) if message.payload in r.sentences_by_payload
        ]
        for report in alike:
            # A radio cannot hear itself, so a VDM from a station that we asked is only our own line, looped back.
            echoed = own and station in report.tried
            if echoed or not (station in report.tried or report.needs_echo):
                (station if station and echoed else report.tried[-1]).note_success()
                self._acknowledge(report, message.payload, now)
                # Other receivers will hear this same transmission, so it must not confirm an identical report.
                for twin in alike:
                    twin.needs_echo = True
                return

    def refuse_all(self, reason: str) -> None:
        for report in dict.fromkeys([*self._deadlines_s, *self._urgent.values(), *self._routine.values()]):
            self._refuse(report, reason)

    def _hand_over(self, report: _Report, station: Station, now: Moment) -> None:
        aton = report.request.aton
        report.channel = report.channel or self._next_channel(aton.mmsi)
        packed = encoding.aid_report(aton, now.wall_ms, self._settings.repeat_indicator)
        report.tried.append(station)
        if not station.outlet.write(station.vdm(packed, report.channel)):
            report.failure = f"cannot write to {station.name}"
            return
        payload = cast(AidReport, messages.decode(packed.data.encode(), packed.fill_bits)).payload
        if not report.sentences_by_payload:
            self._unconfirmed.setdefault(aton.mmsi, []).append(report)
        report.sentences_by_payload[payload] = encoding.vdm(packed, report.channel)
        if station.confirms:
            del self._queue_of(report.request)[aton.mmsi]
            self._deadlines_s[report] = now.steady_s + self._settings.confirm_timeout_s
        else:
            self._acknowledge(report, payload, now)

    def _next_channel(self, mmsi: int) -> str:
        """The channel for an aid's next message. Each aid alternates, and new aids start on A and B in turn."""
        if (last := self._last_channel.get(mmsi)) is None:
            if len(self._last_channel) >= _MAX_REMEMBERED_AIDS:
                self._last_channel.clear()
            last, self._first_channel = self._first_channel, other_channel(self._first_channel)
        self._last_channel[mmsi] = other_channel(last)
        return self._last_channel[mmsi]

    def _queue_of(self, request: Request) -> OrderedDict[int, _Report]:
        return self._urgent if request.aton.safety_text.strip() else self._routine

    def _too_old(self, report: _Report, now: Moment) -> bool:
        return now.steady_s - report.request.received_s > self._settings.max_wait_s

    def _shed(self, report: _Report) -> None:
        cap = self._settings.max_slots_per_minute
        self._refuse(report, report.failure or f"shed under the load cap of {cap} slots a minute")

    def _acknowledge(self, report: _Report, payload: bytes, now: Moment) -> None:
        self._air.mirror(report.sentences_by_payload[payload])
        self._answer(report, snme.Ack(report.request.aton.id, now.wall_ms))

    def _refuse(self, report: _Report, reason: str) -> None:
        self._answer(report, snme.Nack(report.request.aton.id, reason))

    def _answer(self, report: _Report, verdict: snme.Ack | snme.Nack) -> None:
        mmsi, queue = report.request.aton.mmsi, self._queue_of(report.request)
        if queue.get(mmsi) is report:
            del queue[mmsi]
        self._deadlines_s.pop(report, None)
        if report.sentences_by_payload:
            self._unconfirmed[mmsi].remove(report)
            if not self._unconfirmed[mmsi]:
                del self._unconfirmed[mmsi]
        report.request.reply(verdict)


def _why_none(stations: list[Station]) -> str:
    if not stations:
        return "no base station covers this position"
    return "no connection to " + " or ".join(station.name for station in stations)
