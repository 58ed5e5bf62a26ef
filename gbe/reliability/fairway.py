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
    # The availability if all not-known time was down.
    worst_availability: float
    # The lower end of the confidence interval of the continuity.
    least_continuity: float
    # Aids that were chosen but have no figure, and so are in none of these results.
    left_out: list[str]

    @property
    def least_reliability(self) -> float:
        return self.worst_availability * self.least_continuity


async def measure_fairway(connection: Connection, scope: Scope, mission_h: float) -> Fairway:
    """Works a passage out from its aids' records. It is one by night, as a light's rates are by service time."""
    rows = named(await reliability_table(connection, scope, "aid"))
    if not rows:
        raise UserError("nothing has been recorded of these aids on these days")
    parts = [Repairable(row["mtbf_h"], row["mttr_h"]) for row in rows if row["failures"]]
    steady = math.prod(row["availability"] for row in rows if not row["failures"])
    failures = sum(row["failures"] for row in rows)
    # An upper bound of the sum of the rates: the most failures to expect, over the shortest record.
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
