"""The aids that have safety text now, the ships near each, and who is still to be told."""

import math
from dataclasses import dataclass, field

from gbe.accounting.geodesy import distance_m
from gbe.router.air import Request
from gbe.settings.ais import AisRouterSettings
from protocol.ais import text
from protocol.ais.messages import Position

# A degree of latitude is never shorter, so a box drawn with it holds the whole circle.
_SHORTEST_DEGREE_M = 110_000


@dataclass(eq=False)
class Notice:
    """One message about a hazard: a message 12 to one ship, or a message 14 to all if there is no ship."""

    hazard: "Hazard"
    ship_mmsi: int | None
    due_s: float
    distance_m: float | None = None
    channel: str = "B"
    times_sent: int = 0
    times_unanswered: int = 0


@dataclass(eq=False)
class Hazard:
    request: Request
    text: str
    notices: dict[int | None, Notice] = field(default_factory=dict)


class Hazards:
    def __init__(self, settings: AisRouterSettings) -> None:
        self._settings = settings
        self._hazards: dict[int, Hazard] = {}
        self._ships: dict[int, tuple[Position, float]] = {}
        self._broadcast_at_s: dict[int, float] = {}

    def update(self, request: Request) -> None:
        mmsi = request.aton.mmsi
        warning = text.fit_warning(request.aton.safety_text, self._settings.safety_text_characters)
        if not warning:
            self._hazards.pop(mmsi, None)
            return
        hazard = self._hazards.get(mmsi)
        if hazard and hazard.text == warning:
            moved = hazard.request.position != request.position
            hazard.request = request
            if not moved:
                return
        else:
            hazard = self._hazards[mmsi] = Hazard(request, warning)
            # New text goes out after a sixth of the interval: soon, but a flickering lamp cannot flood the air.
            due_s = self._broadcast_at_s.get(mmsi, -math.inf) + self._settings.safety_interval_s / 6
            hazard.notices[None] = Notice(hazard, None, max(due_s, request.received_s))
        for ship_mmsi, (position, _) in self._ships.items():
            self._measure(hazard, ship_mmsi, position)

    def ship_seen(self, mmsi: int, position: Position, now_s: float) -> None:
        if not 0 < mmsi <= 999_999_999:
            return
        self._ships.pop(mmsi, None)
        self._ships[mmsi] = position, now_s
        for hazard in self._hazards.values():
            self._measure(hazard, mmsi, position)

    def position_of(self, ship_mmsi: int) -> Position:
        return self._ships[ship_mmsi][0]

    def expire(self, now_s: float) -> None:
        settings = self._settings
        for mmsi, hazard in list(self._hazards.items()):
            if now_s - hazard.request.received_s > settings.safety_expiry_s:
                del self._hazards[mmsi]
        for mmsi, sent_s in list(self._broadcast_at_s.items()):
            if now_s - sent_s > settings.safety_interval_s:
                del self._broadcast_at_s[mmsi]
        # Ships are kept in the order in which they were last seen.
        while self._ships:
            mmsi, (_, seen_s) = next(iter(self._ships.items()))
            if now_s - seen_s <= settings.ship_expiry_s:
                break
            del self._ships[mmsi]

    def due(self, now_s: float) -> list[Notice]:
        """The notices to send: first messages 14, which reach everyone, then the nearest ships, then repeats."""
        notices = [
            notice
            for hazard in self._hazards.values()
            for notice in hazard.notices.values()
            if notice.due_s <= now_s
            and (
                notice.ship_mmsi is None
                or (notice.distance_m is not None and notice.ship_mmsi in self._ships)
            )
        ]
        return sorted(
            notices, key=lambda n: (n.times_sent > 0, bool(n.ship_mmsi), n.distance_m or 0, n.due_s)
        )

    def note_handed_over(self, notice: Notice, now_s: float) -> None:
        notice.due_s = math.inf
        if notice.ship_mmsi is None:
            self._broadcast_at_s[notice.hazard.request.aton.mmsi] = now_s

    def note_done(self, notice: Notice, now_s: float) -> None:
        notice.times_sent += 1
        notice.times_unanswered = 0
        notice.due_s = now_s + self._settings.safety_interval_s if notice.ship_mmsi is None else math.inf

    def _measure(self, hazard: Hazard, ship_mmsi: int, ship: Position) -> None:
        notice = hazard.notices.get(ship_mmsi)
        if notice and notice.times_sent:
            return
        metres = self._distance_in_range_m(hazard.request.position, ship)
        if notice:
            notice.distance_m = metres
        elif metres is not None:
            hazard.notices[ship_mmsi] = Notice(hazard, ship_mmsi, -math.inf, metres)

    def _distance_in_range_m(self, aid: Position, ship: Position) -> float | None:
        range_m = self._settings.safety_range_m
        degrees = range_m / _SHORTEST_DEGREE_M
        if abs(aid.latitude - ship.latitude) > degrees:
            return None
        shrinkage = math.cos(math.radians(min(90, abs(aid.latitude) + degrees)))
        if abs((aid.longitude - ship.longitude + 180) % 360 - 180) * shrinkage > degrees:
            return None
        metres = distance_m(aid.latitude, aid.longitude, ship.latitude, ship.longitude)
        return metres if metres <= range_m else None
