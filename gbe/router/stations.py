"""Base stations as the router sees them: where each reaches, how it is doing, and which to use."""

import itertools
import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Protocol

from gbe.accounting.geodesy import distance_m
from gbe.settings.ais import StationSettings
from protocol.ais import encoding
from protocol.ais.messages import Position

# After this long, a station that failed is again the first choice in its own area.
_DISTRUST_S = 60


class Outlet(Protocol):
    @property
    def connected(self) -> bool: ...

    def write(self, data: bytes) -> bool: ...


class Station:
    def __init__(self, settings: StationSettings, outlet: Outlet) -> None:
        self.name = settings.name
        self.confirms = not settings.acknowledge_on_write
        self.outlet = outlet
        self._settings = settings
        self._link_ids = itertools.cycle(range(encoding.LINK_IDS))
        self._failed_at_s = -math.inf
        # UDP has no connection, so until a station answers nothing says that it is there.
        self._answering = settings.udp is None or not self.confirms

    @property
    def up(self) -> bool:
        return self.outlet.connected and self._answering

    def vdm(self, message: encoding.Packed, channel: str, sequence: int = 0) -> bytes:
        """The lines that make this station send a whole message."""
        if self._settings.tsa:
            return encoding.assigned_vdm(message, channel, next(self._link_ids))
        return encoding.vdm(message, channel, sequence)

    def note_life(self) -> None:
        if self._failed_at_s == -math.inf:
            self._answering = True

    def note_success(self) -> None:
        self._failed_at_s, self._answering = -math.inf, True

    def note_failure(self, now_s: float) -> None:
        self._failed_at_s, self._answering = now_s, False

    def reach_m(self, position: Position) -> float | None:
        """The distance to a position, or None if that is out of range. Infinite if no coverage is configured."""
        latitude, longitude = self._settings.latitude, self._settings.longitude
        if latitude is None or longitude is None or self._settings.range_m is None:
            return math.inf
        metres = _cached_distance_m(latitude, longitude, position.latitude, position.longitude)
        return metres if metres <= self._settings.range_m else None

    def rank(self, position: Position, now_s: float) -> tuple[bool, float, float | None]:
        """A sort key. A station that confirms comes first, then one that has not just failed, then the nearest."""
        return not self.confirms, max(self._failed_at_s, now_s - _DISTRUST_S), self.reach_m(position)


_cached_distance_m: Callable[[float, float, float, float], float] = lru_cache(maxsize=65_536)(distance_m)


def covering(stations: Iterable[Station], position: Position, now_s: float) -> list[Station]:
    """The stations that reach a position, the best first."""
    reaching = (station for station in stations if station.reach_m(position) is not None)
    return sorted(reaching, key=lambda station: station.rank(position, now_s))
