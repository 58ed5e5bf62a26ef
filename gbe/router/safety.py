"""Messages 12 and 14: asking a station to send them, and reporting what its ABK says."""

from collections import Counter

import structlog
from msgspec import Struct

from gbe.router.air import Air, Moment, other_channel
from gbe.router.hazards import Hazards, Notice
from gbe.router.stations import Station, covering
from gbe.settings.ais import AisRouterSettings
from protocol import snme
from protocol.ais import encoding
from protocol.ais.encoding import Abk, Outcome

log = structlog.get_logger()

# A station sends a message 12 up to four times before it gives up on the ship and says so.
_ADDRESSED_PATIENCE = 4
# A message with no ABK may have gone out all the same, so it is tried only this many times.
_MAX_UNANSWERED = 3


class _Awaited(Struct, frozen=True):
    notice: Notice
    deadline_s: float


class Safety:
    def __init__(self, settings: AisRouterSettings, air: Air, hazards: Hazards) -> None:
        self._timeout_s = settings.confirm_timeout_s
        self._air = air
        self._hazards = hazards
        # By station, kind of message and sequence number, which is how an ABK names them.
        self._awaited: dict[tuple[Station, int, int], _Awaited] = {}
        self._next_sequence: Counter[tuple[Station, int]] = Counter()

    def send(self, now: Moment) -> bool:
        """Gives the notices that are due to stations. Returns False if the load cap stopped it."""
        for notice in self._hazards.due(now.steady_s):
            kind = encoding.safety_kind(notice.ship_mmsi)
            station = self._station_for(notice, now)
            if station is None or (sequence := self._free_sequence(station, kind)) is None:
                continue
            slots = encoding.safety_slots(notice.hazard.text, notice.ship_mmsi)
            if not self._air.budget.take(slots, now.steady_s):
                return False
            self._hand_over(notice, station, kind, sequence, now)
        return True

    def answered(self, station: Station, abk: Abk, now: Moment) -> None:
        key = station, abk.kind, abk.sequence
        awaited = self._awaited.get(key)
        if awaited is None or awaited.notice.ship_mmsi not in (None, abk.ship_mmsi):
            return
        if abk.outcome == Outcome.CONFIRMED_LATE:
            # This comes after an ABK that was already counted, and its sequence number may be in use again.
            return
        del self._awaited[key]
        if abk.outcome == Outcome.NOT_SENT:
            self._retry(awaited.notice, station, "the station could not send it", now)
        else:
            station.note_success()
            self._report(awaited.notice, abk.sequence, now)

    def expire(self, now: Moment) -> None:
        for key, awaited in list(self._awaited.items()):
            if awaited.deadline_s <= now.steady_s:
                del self._awaited[key]
                self._retry(awaited.notice, key[0], "the station sent no ABK", now)
                awaited.notice.times_unanswered += 1
                if awaited.notice.times_unanswered >= _MAX_UNANSWERED:
                    self._hazards.note_done(awaited.notice, now.steady_s)

    def _station_for(self, notice: Notice, now: Moment) -> Station | None:
        """The best connected station that covers the ship, or else one that covers the aid."""
        places = [notice.hazard.request.position]
        if notice.ship_mmsi is not None:
            places.insert(0, self._hazards.position_of(notice.ship_mmsi))
        for place in places:
            for station in covering(self._air.stations, place, now.steady_s):
                if station.outlet.connected:
                    return station
        return None

    def _free_sequence(self, station: Station, kind: int) -> int | None:
        """The next sequence number that is not in use. They rotate, so a late ABK seldom meets a new request."""
        count, first = encoding.SEQUENCE_NUMBERS[kind], self._next_sequence[station, kind]
        numbers = (number % count for number in range(first, first + count))
        return next((number for number in numbers if (station, kind, number) not in self._awaited), None)

    def _hand_over(self, notice: Notice, station: Station, kind: int, sequence: int, now: Moment) -> None:
        self._next_sequence[station, kind] = sequence + 1
        self._hazards.note_handed_over(notice, now.steady_s)
        notice.channel = other_channel(notice.channel)
        if station.confirms:
            lines = encoding.safety_request(notice.hazard.text, notice.ship_mmsi, sequence, notice.channel)
        else:
            lines = station.vdm(_whole_message(notice, sequence), notice.channel, sequence)
        if not station.outlet.write(lines):
            notice.due_s = now.steady_s + self._timeout_s
        elif station.confirms:
            patience = 1 if notice.ship_mmsi is None else _ADDRESSED_PATIENCE
            self._awaited[station, kind, sequence] = _Awaited(
                notice, now.steady_s + patience * self._timeout_s
            )
        else:
            self._report(notice, sequence, now)

    def _retry(self, notice: Notice, station: Station, reason: str, now: Moment) -> None:
        mmsi = notice.hazard.request.aton.mmsi
        log.warning(
            "safety text failed", mmsi=mmsi, ship=notice.ship_mmsi, station=station.name, reason=reason
        )
        station.note_failure(now.steady_s)
        notice.due_s = now.steady_s + self._timeout_s

    def _report(self, notice: Notice, sequence: int, now: Moment) -> None:
        self._hazards.note_done(notice, now.steady_s)
        self._air.mirror(encoding.vdm(_whole_message(notice, sequence), notice.channel, sequence))
        request = notice.hazard.request
        if notice.ship_mmsi is None:
            request.reply(snme.M14(request.aton.id, now.wall_ms))
        else:
            request.reply(snme.M12(request.aton.id, now.wall_ms, notice.ship_mmsi))


def _whole_message(notice: Notice, sequence: int) -> encoding.Packed:
    hazard = notice.hazard
    return encoding.safety_message(hazard.request.aton.mmsi, hazard.text, notice.ship_mmsi, sequence)
