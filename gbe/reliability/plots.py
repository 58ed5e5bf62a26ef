"""What the reliability charts show. The command line writes them, and the console shows them."""

from collections.abc import Mapping, Sequence
from typing import Any

from gbe.plots.charts import Curve, Interval, interval_plot, line_plot
from gbe.plots.svg import Svg
from gbe.reliability.passage import Passage, Repairable
from gbe.reliability.quantities import brief_hours, unit_hours
from gbe.reliability.shore_station import LEVELS, Solution, Station, describe

_STEPS = 60


def passage_plot(passages: Mapping[str, Passage]) -> Svg:
    """Plots each passage's availability and reliability, under its label. A single one needs no label."""
    longest_h = max(passage.settled_h for passage in passages.values())
    unit = brief_hours(longest_h).split()[1]
    times_h = [longest_h * step / _STEPS for step in range(_STEPS + 1)]
    curves = [
        Curve(
            f"{name}, {label}" if label else name,
            [(time_h / unit_hours(unit), figure(time_h)) for time_h in times_h],
            colour,
            dashed=name == "Reliability",
        )
        for colour, (label, passage) in enumerate(passages.items())
        for name, figure in (("Availability", passage.availability), ("Reliability", passage.reliability))
    ]
    return line_plot("Availability and reliability over time", f"Time since all was working ({unit})", curves)


def comparison_plot(cases: Sequence[Repairable], mission_h: float) -> Svg:
    return passage_plot(
        {
            f"MTBF {brief_hours(case.mtbf_h)}, MTTR {brief_hours(case.mttr_h)}": Passage([case], mission_h)
            for case in cases
        }
    )


def readiness_plot(station: Station, rate: str, sweep: Sequence[tuple[float, Solution]]) -> Svg:
    curves = [
        Curve("Readiness", [(value, solution.readiness) for value, solution in sweep]),
        Curve("Working or ready", [(value, solution.working_or_ready) for value, solution in sweep], 1, True),
    ]
    levels = {f"{category} {level}": level for category, level in LEVELS.items()}
    title, x_label = f"{station.name}: readiness against {rate}", f"{describe(rate)} (per hour)"
    return line_plot(title, x_label, curves, ("log", "nines"), levels, station.rates_per_h[rate])


def mtbf_plot(rows: Sequence[Any]) -> Svg:
    """Plots the MTBF and its interval for each of these rows of gbe.reliability."""
    intervals = [
        Interval(
            f"{row['number'] or row['name']} {row['figure']}",
            row["mtbf_low_h"],
            row["mtbf_h"],
            row["mtbf_high_h"],
        )
        for row in rows
        if row["mtbf_low_h"] is not None
    ]
    return interval_plot(
        "MTBF with its confidence interval", "MTBF (hours, each on its own clock)", intervals
    )
