"""What a ship can count on, from parts that fail and are repaired at constant rates. Times are hours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Repairable:
    mtbf_h: float
    mttr_h: float

    @property
    def availability(self) -> float:
        return self.mtbf_h / (self.mtbf_h + self.mttr_h)

    @property
    def settling_h(self) -> float:
        """1 / (λ + μ): how fast it forgets that it began in working order."""
        return self.availability * self.mttr_h

    def availability_at(self, elapsed_h: float) -> float:
        remembered = math.exp(-elapsed_h / self.settling_h) if self.settling_h else 0
        return self.availability + (1 - self.availability) * remembered

    def mttr_allowed_h(self, target: float) -> float:
        return self.mtbf_h * (1 - target) / target


@dataclass(frozen=True)
class Passage:
    """Needs all of its parts for the whole of `mission_h`."""

    parts: Sequence[Repairable]
    mission_h: float
    # The availability of parts that have been down, but have no failure to take rates from.
    steady: float = 1

    def availability(self, elapsed_h: float = math.inf) -> float:
        """That all parts work, this long after they were all known to."""
        return self.steady * math.prod(part.availability_at(elapsed_h) for part in self.parts)

    @property
    def failures_per_h(self) -> float:
        return sum(1 / part.mtbf_h if part.mtbf_h else math.inf for part in self.parts)

    @property
    def continuity(self) -> float:
        """That none fails during the passage, if all work at its start."""
        return math.exp(-self.failures_per_h * self.mission_h)

    def reliability(self, elapsed_h: float = math.inf) -> float:
        """That all work at the start of the passage, and throughout."""
        return self.availability(elapsed_h) * self.continuity

    @property
    def settled_h(self) -> float:
        """By when availability has all but reached its limit."""
        return 5 * max((part.settling_h for part in self.parts), default=0) or self.mission_h
