"""The results of the models, as tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple, fields
from typing import Any

from gbe.reliability.fairway import Fairway
from gbe.reliability.passage import Passage, Repairable
from gbe.reliability.shore_station import LEVELS, STATES, Solution
from gbe.reliability.systems import Rated, weakest
from gbe.runtime.tables import Table


def _table(rows: Sequence[Mapping[str, Any]]) -> Table:
    return Table(list(rows[0]), [list(row.values()) for row in rows])


def _moments(times_h: Sequence[float]) -> list[tuple[dict[str, float | None], float]]:
    """The times asked for, each with its column, and then the long run."""
    if not times_h:
        return [({}, math.inf)]
    return [({"at_h": time_h}, math.inf if time_h is None else time_h) for time_h in (*times_h, None)]


def model_table(cases: Sequence[Repairable], mission_h: float | None, times_h: Sequence[float]) -> Table:
    rows = []
    for case in cases:
        passage = Passage([case], mission_h or 0)
        for column, time_h in _moments(times_h):
            row = {
                "mtbf_h": case.mtbf_h,
                "mttr_h": case.mttr_h,
                **column,
                "availability": passage.availability(time_h),
            }
            if mission_h is not None:
                row |= {"reliability": passage.reliability(time_h), "continuity": passage.continuity}
            rows.append(row)
    return _table(rows)


def typed_budget_table(mtbfs_h: Sequence[float], target: float, parts_h: Mapping[str, float]) -> Table:
    rows = []
    for mtbf_h in mtbfs_h:
        allowed_h = Repairable(mtbf_h, 0).mttr_allowed_h(target)
        rows.append(
            {"mtbf_h": mtbf_h, "target": target, "mttr_allowed_h": allowed_h}
            | {f"{part}_h": hours for part, hours in parts_h.items()}
            | {"response_allowed_h": allowed_h - sum(parts_h.values())}
        )
    return _table(rows)


def fairway_table(fairway: Fairway, times_h: Sequence[float] = ()) -> Table:
    """A passage past real aids, as a table. With no failure there is no rate, so only lower bounds are given."""
    passage, rated = fairway.passage, fairway.failures > 0
    return _table(
        [
            {
                "aids": fairway.aids,
                "failures": fairway.failures,
                "mission_h": passage.mission_h,
                **column,
                "availability": passage.availability(time_h),
                "worst_case": fairway.worst_availability,
                "continuity": passage.continuity if rated else None,
                "continuity_low": fairway.least_continuity,
                "reliability": passage.reliability(time_h) if rated else None,
                "reliability_low": fairway.least_reliability,
            }
            for column, time_h in _moments(times_h)
        ]
    )


def system_table(rated: list[Rated]) -> Table:
    worst = weakest(rated)
    return Table(
        [*(field.name for field in fields(Rated)), "weakest"],
        [(*astuple(part), part is worst) for part in rated],
    )


def station_table(solution: Solution) -> Table:
    """Each state's probability, and then the two figures that are compared with the levels."""
    blank = [None] * len(LEVELS)
    rows = [(f"{place} {state}", solution.probabilities[place], *blank) for place, state in enumerate(STATES)]
    compared = {"readiness": solution.readiness, "working or ready": solution.working_or_ready}
    verdicts = [
        (name, share, *("met" if share >= level else "missed" for level in LEVELS.values()))
        for name, share in compared.items()
    ]
    return Table(
        ["state", "probability", *(f"{name} {level}" for name, level in LEVELS.items())], [*rows, *verdicts]
    )


def sweep_table(sweep: Sequence[tuple[float, Solution]]) -> Table:
    rows = [(value, solution.readiness, solution.working_or_ready) for value, solution in sweep]
    return Table(["rate_per_h", "readiness", "working_or_ready"], rows)
