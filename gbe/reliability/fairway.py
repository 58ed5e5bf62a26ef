"""A passage past real aids, from what GBE has recorded of them."""

import math
from dataclasses import dataclass

from gbe.errors import UserError
from gbe.reliability.passage import Passage, Repairable
from gbe.reliability.recorded import Scope, reliability_table
from gbe.runtime.tables import named
from gbe.store.connection import Connection

_HOUR_MS = 3_600_000


@dataclass(frozen=True)
class Fairway:
    passage: Passage
    aids: int
    failures: int
    # With all not-known time down.
    worst_availability: float
    # The lower end of the confidence interval.
    least_continuity: float
    # Aids in the scope that have no figure, and so are no part of any of this.
    left_out: list[str]

    @property
    def least_reliability(self) -> float:
        return self.worst_availability * self.least_continuity


async def measure_fairway(connection: Connection, scope: Scope, mission_h: float) -> Fairway:
    """Each light's rates are by its service time, so this is a passage made while the lights are owed."""
    rows = named(await reliability_table(connection, scope, "aid"))
    if not rows:
        raise UserError("nothing has been recorded of these aids on these days")
    parts = [Repairable(row["mtbf_h"], row["mttr_h"]) for row in rows if row["failures"]]
    steady = math.prod(row["availability"] for row in rows if not row["failures"])
    failures = sum(row["failures"] for row in rows)
    # The parts' rates add up to at most the expected count over the shortest record among them.
    most = await connection.fetchval(
        "select high from gbe.count_interval($1, $2)", failures, scope.confidence
    )
    shortest_h = min(row["up_ms"] - row["unknown_ms"] for row in rows) / _HOUR_MS
    measured = {row["number"] for row in rows}
    return Fairway(
        Passage(parts, mission_h, steady),
        len(measured),
        failures,
        math.prod(row["worst_case"] for row in rows),
        math.exp(-most / shortest_h * mission_h) if shortest_h else 0,
        sorted(set(scope.numbers or ()) - measured),
    )
