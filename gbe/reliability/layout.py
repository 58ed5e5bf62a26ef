"""Reliability figures as people read them. CSV, JSON and XLSX carry the unrounded values instead."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from gbe.reliability.quantities import brief_hours, cut_share
from gbe.reliability.shore_station import LEVELS
from gbe.runtime.tables import Table, named

Row = Mapping[str, Any]


def _span(low: float | None, high: float | None) -> str | None:
    if low is None:
        return None
    return f"{brief_hours(low)} or more" if high is None else f"{brief_hours(low)} to {brief_hours(high)}"


def _hours(column: str, per_hour: float = 1) -> Callable[[Row], str | None]:
    return lambda row: None if row[column] is None else brief_hours(row[column] / per_hour)


def _share(column: str) -> Callable[[Row], str | None]:
    return lambda row: None if row[column] is None else cut_share(row[column])


def _at_least(column: str) -> Callable[[Row], str | None]:
    return lambda row: (
        None if row[column] is None else "≥ " * row["is_lower_bound"] + brief_hours(row[column])
    )


# For each heading, the column that it shows, or a function that gives its text.
Layout = Mapping[str, str | Callable[[Row], Any]]
# The headings of the columns that hold text, and so are aligned to the left.
WORDS = {
    "number",
    "figure",
    "clock",
    "kind",
    "began",
    "ended",
    "state",
    "first down",
    "must also cover",
    "source",
    "cause",
}

_MTBF: Layout = {
    "MTBF": _hours("mtbf_h"),
    "MTBF interval": lambda row: _span(row["mtbf_low_h"], row["mtbf_high_h"]),
    "MTTR": _hours("mttr_h"),
}
_AVAILABILITY: Layout = {"availability": _share("availability"), "worst case": _share("worst_case")}
_FIGURES: Layout = {
    "figure": "figure",
    "clock": "clock",
    "failures": "failures",
    **_MTBF,
    "MTTR interval": lambda row: _span(row["mttr_low_h"], row["mttr_high_h"]),
    **_AVAILABILITY,
}
AIDS: Layout = {"number": "number", "name": "name", **_FIGURES}
TOTALS: Layout = {"name": "name", "aids": "aids", **_FIGURES}
PARTS: Layout = {
    "part": "part",
    "repairs": "repairs",
    "mean": _hours("mean_h"),
    "longest": _hours("longest_h"),
}
REPAIRS: Layout = {
    "alarm": "alarm_id",
    "number": "number",
    "kind": "kind",
    "began": "began",
    **{part: _hours(f"{part}_h") for part in ("report", "respond", "prepare", "travel", "repair", "total")},
    "cause": "cause",
}
CAUSES: Layout = {
    "cause": lambda row: row["cause"] or "not given",
    "figure": "figure",
    "failures": "failures",
    "aids": "aids",
    "down": _hours("down_h"),
    "MTBF": _hours("mtbf_h"),
    "MTTR": _hours("mttr_h"),
    **{part: _hours(f"{part}_h") for part in ("report", "respond", "prepare", "travel", "repair")},
}
CAUSES_NOTE = (
    "Down time, MTBF and MTTR are in service time for a light, and in calendar time for a location. "
    "The five parts are means in calendar time, of the repairs that have them."
)
BUDGET: Layout = {
    "number": "number",
    "name": "name",
    "target": "target",
    "failures": "failures",
    "calendar MTBF": _at_least("calendar_mtbf_h"),
    "MTTR allowed": _at_least("mttr_allowed_h"),
    **{part: _hours(f"{part}_h") for part in ("report", "prepare", "travel", "repair")},
    "left to respond": _at_least("response_allowed_h"),
    "taken": _hours("response_taken_h"),
    "must also cover": "parts_not_known",
}
INTEGRITY: Layout = {
    "time": "stage",
    "outages": "outages",
    "mean": _hours("mean_s", 3600),
    "median": _hours("median_s", 3600),
    "95th percentile": _hours("p95_s", 3600),
    "longest": _hours("longest_s", 3600),
    "missing": "missing",
}
WARNINGS: Layout = {
    "alarm": "alarm_id",
    "number": "number",
    "kind": "kind",
    "began": "began",
    "since the report before": _hours("unseen_ms", 3_600_000),
    "until GBE knew": _hours("to_know_ms", 3_600_000),
    "until broadcast": lambda row: (
        _hours("to_broadcast_ms", 3_600_000)(row) or ("none" if row["synthetic"] else None)
    ),
}
FALSE_ALARMS: Layout = {
    "subject": "subject",
    "kind": "kind",
    "raised": "raised",
    "withdrawn": "withdrawn",
    "proved false": lambda row: f"{row['false_share']:.1%}",
}
FALSE_ALARMS_NOTE = (
    "A fault is false once a person withdraws it. An alarm is false once later data, or its fault's withdrawal, "
    "leaves it no outage. Live alarms leave out those found in recordings and in past faults."
)
LINKS: Layout = {
    "link": "link",
    "failures": "failures",
    **_MTBF,
    **_AVAILABILITY,
    "while GBE ran": lambda row: None if row["link"] == "GBE" else _share("own_availability")(row),
}
LINK_LOG: Layout = {
    "link": "link",
    "state": "state",
    "began": "began",
    "ended": "ended",
    "lasted": _hours("duration_ms", 3_600_000),
    "first down": "cause",
}
CASES: Layout = {
    "MTBF": _hours("mtbf_h"),
    "MTTR": _hours("mttr_h"),
    **{figure: _share(figure) for figure in ("availability", "continuity", "reliability")},
}
SPLIT: Layout = {
    column.replace("_", " "): _share(column) for column in ("all_up", "some_up", "none_up", "not_known")
}
SYSTEM: Layout = {
    "part": lambda row: "\N{NO-BREAK SPACE}" * 3 * row["depth"] + row["name"],
    **_AVAILABILITY,
    "gain if perfect": lambda row: None if row["gain"] is None else f"{row['gain']:.5f}",
    "source": "source",
}
STATION: Layout = {
    "state": "state",
    "probability": lambda row: cut_share(row["probability"], 7),
    **{f"{name} {level}": f"{name} {level}" for name, level in LEVELS.items()},
}
SWEEP: Layout = {
    "per hour": lambda row: f"{row['rate_per_h']:.3g}",
    "once in": lambda row: brief_hours(1 / row["rate_per_h"]),
    "readiness": _share("readiness"),
    "working or ready": _share("working_or_ready"),
}


def false_shares(rows: Sequence[Row]) -> list[str]:
    """The totals of gbe.false_alarms in one sentence, if there are any."""
    totals = [
        f"{row['withdrawn']} of {row['raised']} {row['subject']}s ({row['false_share']:.1%})"
        for row in rows
        if row["kind"] == "all" and row["subject"] != "live alarm"
    ]
    return [f"Proved false: {' and '.join(totals)}."] if totals else []


def laid_out(rows: Table | Sequence[Any], layout: Layout) -> Table:
    records = named(rows) if isinstance(rows, Table) else rows
    cells = [[row[how] if isinstance(how, str) else how(row) for how in layout.values()] for row in records]
    return Table(list(layout), cells, rows.zone) if isinstance(rows, Table) else Table(list(layout), cells)
