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
        """1 / (λ + μ): the time constant with which its availability falls from 1 to the long-run value."""
        return self.availability * self.mttr_h

    def availability_at(self, elapsed_h: float) -> float:
        remembered = math.exp(-elapsed_h / self.settling_h) if self.settling_h else 0
        return self.availability + (1 - self.availability) * remembered

    def mttr_allowed_h(self, target: float) -> float:
        return self.mtbf_h * (1 - target) / target


@dataclass(frozen=True)
class Passage:
    """A ship's passage, which needs all of these parts to work for `mission_h` hours."""

    parts: Sequence[Repairable]
    mission_h: float
    # The availability of parts that have been down, but have no failure to take rates from.
    steady: float = 1

    def availability(self, elapsed_h: float = math.inf) -> float:
        """The probability that all parts work, this long after they were all known to."""
        return self.steady * math.prod(part.availability_at(elapsed_h) for part in self.parts)

    @property
    def failures_per_h(self) -> float:
        return sum(1 / part.mtbf_h if part.mtbf_h else math.inf for part in self.parts)

    @property
    def continuity(self) -> float:
        """The probability that no part fails during the passage, if all work at its start."""
        return math.exp(-self.failures_per_h * self.mission_h)

    def reliability(self, elapsed_h: float = math.inf) -> float:
        """The probability that all parts work at the start of the passage, and throughout it."""
        return self.availability(elapsed_h) * self.continuity

    @property
    def settled_h(self) -> float:
        """The time after which the availability has almost reached its long-run value."""
        return 5 * max((part.settling_h for part in self.parts), default=0) or self.mission_h
