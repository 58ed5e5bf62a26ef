"""How long an aid can stay down before its target is lost. docs/reference/work.md has the method."""

from collections.abc import Collection
from typing import NamedTuple


class Clocks(NamedTuple):
    """The time that an aid has owed and lost, by night and round the clock."""

    target: float
    night_ms: float
    night_lost_ms: float
    clock_ms: float
    clock_lost_ms: float
    # The share of calendar time in which its light is owed at this time of year.
    night_share: float

    def _left_ms(self) -> tuple[float, float]:
        allowed = 1 - self.target
        return allowed * self.night_ms - self.night_lost_ms, allowed * self.clock_ms - self.clock_lost_ms

    @property
    def is_missed(self) -> bool:
        return min(self._left_ms()) < 0

    def lasts_ms(self, down: Collection[str], after_ms: float = 0) -> float | None:
        """Calendar time from now until the target is lost, if these functions are down from `after_ms` on.

        None if that never loses it, as for a light in a season without nights.
        """
        allowed = 1 - self.target
        # For each clock, the shares of calendar time that it owes and that it then loses.
        by_night = self.night_share, self.night_share if {"light", "location"} & set(down) else 0
        round_the_clock = 1, 1 if {"location", "daymark"} & set(down) else by_night[1]
        times = [
            after_ms + max(left_ms + after_ms * owed * allowed, 0) / (lost - owed * allowed)
            for left_ms, (owed, lost) in zip(self._left_ms(), (by_night, round_the_clock), strict=True)
            if lost > owed * allowed
        ]
        return min(times, default=None)
