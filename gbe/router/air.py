"""What all of the router's traffic shares: the stations, the load cap, and the way back to GBE."""

from collections.abc import Callable, Sequence

from msgspec import Struct

from gbe.router.stations import Station
from protocol import snme
from protocol.ais.messages import Position


class Moment(Struct, frozen=True):
    """The present on two clocks. Waits use the steady one, so setting the wall clock does not affect them."""

    steady_s: float
    wall_ms: int


class Request(Struct, frozen=True):
    """An SNME, and the connection that its answers go to."""

    aton: snme.Aton
    reply: Callable[[snme.Sentence], None]
    received_s: float

    @property
    def position(self) -> Position:
        return Position(self.aton.latitude, self.aton.longitude)


class SlotBudget:
    """The cap on AIS slots. It is a token bucket whose burst and a minute's refill add up to the cap."""

    def __init__(self, slots_per_minute: int) -> None:
        self._burst = slots_per_minute / 5
        self._refill_per_s = (slots_per_minute - self._burst) / 60
        self._slots = self._burst
        self._counted_at_s: float | None = None

    def take(self, slots: int, now_s: float) -> bool:
        if self._counted_at_s is not None:
            self._slots = min(self._burst, self._slots + (now_s - self._counted_at_s) * self._refill_per_s)
        self._counted_at_s = now_s
        if slots > self._slots:
            return False
        self._slots -= slots
        return True


class Air(Struct, frozen=True):
    stations: Sequence[Station]
    budget: SlotBudget
    # Called with the sentences of each message that was really broadcast, for the monitor output.
    mirror: Callable[[bytes], object]


def other_channel(channel: str) -> str:
    return "B" if channel == "A" else "A"
