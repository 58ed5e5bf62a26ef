"""A report as text for a terminal."""

from collections.abc import Callable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any

from rich.cells import cell_len, set_cell_size

from gbe.figures.durations import brief_duration
from gbe.runtime.tables import Table, as_text

Row = Mapping[str, Any]

_SHORTEST_NAME = 12
_DISCONTINUED = {"left-out": "is left out", "down": "counts as down"}
_TIMES = {"owed": "owed", "down": "down", "not known": "unknown"}
_COMBINATIONS = ("light_heel", "light_heel_location", "light_location", "heel_location")


def percent(ratio: float | None, rounding: str = ROUND_FLOOR) -> str:
    """A ratio as per cent. An availability is rounded down, so that only a true 1 reads as 100."""
    if ratio is None:
        return "-"
    # Twelve places drop the noise of binary fractions, by which 0.29 would read as 28.99.
    cleaned = round(Decimal(ratio), 12) if 1e-9 < ratio < 1 - 1e-9 else Decimal(ratio)
    return str((cleaned * 100).quantize(Decimal("0.01"), rounding))


def _duration(duration_ms: int | None) -> str:
    return "-" if duration_ms is None else brief_duration(duration_ms)


def _time_if_any(duration_ms: int | None) -> str:
    return _duration(duration_ms or None)


def _plain(value: Any) -> str:
    return "-" if value is None else str(value)


# Heading, column and how it is shown. Each block starts a new table if the terminal is too narrow for it.
_Column = tuple[str, str, Callable[[Any], str]]
_BLOCKS: tuple[tuple[_Column, ...], ...] = (
    (
        ("days", "days", _plain),
        ("light", "light", percent),
        ("worst", "light_worst", percent),
        ("location", "location", percent),
        ("worst", "location_worst", percent),
        ("basis", "basis", _plain),
    ),
    (
        ("heel", "heel", percent),
        ("worst", "heel_worst", percent),
        ("gprs", "gprs", percent),
        ("ais", "ais", percent),
        ("gbe", "gbe", percent),
    ),
    (
        ("overall", "availability", percent),
        ("worst", "worst_case", percent),
        ("target", "target", percent),
        ("verdict", "verdict", _plain),
        ("left", "down_time_left_ms", _duration),
    ),
    (("seasonal", "seasonal_ms", _time_if_any), ("discontinued", "discontinued_ms", _time_if_any)),
    (
        ("on telemetry", "aids_on_telemetry", _plain),
        ("on fault log", "aids_on_fault_log", _plain),
        ("on both", "aids_on_both", _plain),
        ("left out", "aids_without_figure", _plain),
    ),
)
_OF_A_FUNCTION: tuple[_Column, ...] = (
    ("available", "availability", percent),
    *_BLOCKS[2][1:],
    *((heading, f"{name}_ms", _time_if_any) for heading, name in _TIMES.items()),
    ("left out", "aids_without_figure", _plain),
)
_CHANGES: tuple[_Column, ...] = (
    ("period", "period", _plain),
    ("was", "old_verdict", _plain),
    ("at", "old_availability", percent),
    ("is", "new_verdict", _plain),
    ("at", "new_availability", percent),
)
_WORDS = ("basis", "verdict", "period", "old_verdict", "new_verdict")

_Cells = tuple[str, list[str]]


def _width(columns: Sequence[_Cells]) -> int:
    return sum(max(map(cell_len, (heading, *cells))) + 2 for heading, cells in columns) - 2


def _block(block: Sequence[_Column], rows: Sequence[Row]) -> list[_Cells]:
    """A block's columns as cells, without the columns that apply to no row."""
    columns = []
    for heading, name, show in block:
        cells = [show(row.get(name)) for row in rows]
        if set(cells) != {"-"}:
            width = max(map(len, (heading, *cells)))
            columns.append((heading, cells if name in _WORDS else [cell.rjust(width) for cell in cells]))
    return columns


def _table(keys: list[_Cells], names: list[str], figures: list[_Cells], width: int) -> str:
    room = width - _width([*keys, *figures]) - 2
    if names and room >= _SHORTEST_NAME:
        cut = [name if cell_len(name) <= room else set_cell_size(name, room - 1) + "…" for name in names]
        keys = [keys[0], ("name", cut), *keys[1:]]
    headings, cells = zip(*keys, *figures, strict=True)
    return as_text(Table(headings, list(zip(*cells, strict=True)))).decode()


def _shows_overall(rows: Sequence[Row]) -> bool:
    return any(row["target"] or row["availability"] != row["light"] for row in rows)


def _keys(rows: Sequence[Row]) -> tuple[list[_Cells], list[str]]:
    """The columns that tell the rows apart, and the aids' names."""
    of_aids = rows[0]["number"] is not None
    names = [row["name"] for row in rows] if of_aids else []
    keys = [
        ("number", [row["number"] for row in rows]) if of_aids else ("total", [row["name"] for row in rows])
    ]
    if len({row["period_start"] for row in rows}) > 1:
        keys.append(("from", [str(row["period_start"]) for row in rows]))
    return keys, names


def _tables(rows: Sequence[Row], means: Row, width: int) -> list[str]:
    keys, names = _keys(rows)
    blocks = [block for block in _BLOCKS if block is not _BLOCKS[2] or _shows_overall(rows)]
    if len(rows) > 1:
        rows = [*rows, means]
        keys = [(heading, [*cells, "" if index else "mean"]) for index, (heading, cells) in enumerate(keys)]
        names = names and [*names, ""]

    tables: list[list[_Cells]] = [[]]
    for block in blocks:
        columns = _block(block, rows)
        name_room = _SHORTEST_NAME + 2 if names and len(tables) == 1 else 0
        if tables[-1] and columns and _width([*keys, *tables[-1], *columns]) + name_room > width:
            tables.append([])
        tables[-1] += columns
    return [_table(keys, names, figures, width) for figures in tables]


def _combinations(means: Row) -> str:
    """A table of the combinations whose parts all have a figure."""
    lines = [
        (
            name.replace("_", " × "),
            percent(means[name]),
            percent(means[f"{name}_uncertainty"], ROUND_CEILING) if name in _COMBINATIONS else "-",
            percent(means.get(f"{name}_worst")),
        )
        for name in (*_COMBINATIONS, "ais_gbe", "ais_gbe_gprs")
        if all(means[part] is not None for part in name.split("_"))
    ]
    headings = ("means combined", "availability", "uncertainty", "worst")
    aligned = [(name, a.rjust(12), u.rjust(11), w.rjust(6)) for name, a, u, w in lines]
    return as_text(Table(headings, aligned)).decode() if lines else ""


def _bases(total: Row) -> str:
    return (
        f"Aids on telemetry: {total['aids_on_telemetry']}, on the fault log: {total['aids_on_fault_log']}, "
        f"on both: {total['aids_on_both']}, left out: {total['aids_without_figure']}."
    )


def _dates(rows: Sequence[Row]) -> str:
    first, last = min(row["period_start"] for row in rows), max(row["period_end"] for row in rows)
    by_period = "" if rows[0]["period"] == "range" else f" by {rows[0]['period']}"
    return f"{by_period}, {first if first == last else f'{first} to {last}'}"


def as_function_report(rows: Sequence[Row], width: int) -> str:
    """The rows of one function."""
    notes = [
        "Per cent, rounded down. Worst: if all not-known time was down.",
        f"Discontinued time {_DISCONTINUED[rows[0]['discontinued_time']]}.",
    ]
    if any(row["availability"] is None or row["aids_without_figure"] for row in rows):
        notes.append("A function that nothing measures has a figure only where the fault log is complete.")
    table = _table(*_keys(rows), _block(_OF_A_FUNCTION, rows), width)
    title = (
        f"Availability of the {rows[0]['function'].replace('_', ' ').replace('ais', 'AIS')}{_dates(rows)}\n"
    )
    return "\n".join((title, table, "".join(f"{note}\n" for note in notes)))


def as_changed_verdicts(rows: Sequence[Row], width: int) -> str:
    keys = [
        ("number", [row["number"] or "-" for row in rows]),
        ("from", [str(row["period_start"]) for row in rows]),
    ]
    return _table(keys, [row["name"] for row in rows], _block(_CHANGES, rows), width)


def as_report(rows: Sequence[Row], means: Row, width: int, total: Row | None = None) -> str:
    """The whole report. `total` is that of the chosen aids, and counts those that have no row too."""
    notes = [
        "Per cent, rounded down. Worst: if all not-known time was down.",
        f"Discontinued time {_DISCONTINUED[means['discontinued_time']]}.",
    ]
    if _shows_overall(rows):
        notes.append("Overall: light, location and daymark; the lower of by night and round the clock.")
    if any(row["target"] for row in rows):
        notes.append("Left: the down time that the IALA target still allows.")
    if total is not None:
        notes.append(_bases(total))
    if any(row.get("aids_without_figure") for row in (*rows, total or {})):
        notes.append("Left out: aids in use at the period's end that have no overall figure.")
    if any(row["corrected_days"] for row in rows):
        notes.append("Some days are corrected: see `gbe corrections`.")
    if any(row["review_days"] for row in rows):
        notes.append("Late data or faults left days to review: see `gbe corrections --needs-review`.")
    parts = [
        f"Availability{_dates(rows)}\n",
        *_tables(rows, means, width),
        _combinations(means),
        "".join(f"{note}\n" for note in notes),
    ]
    return "\n".join(part for part in parts if part)


def as_means(means: Row) -> str:
    lines = [
        (name, percent(value, ROUND_CEILING if name.endswith("uncertainty") else ROUND_FLOOR).rjust(6))
        for name, value in means.items()
        if isinstance(value, float)
    ]
    note = f"Means of {means['records']} rows. Discontinued time {_DISCONTINUED[means['discontinued_time']]}."
    return f"{as_text(Table(('figure', 'per cent'), lines)).decode()}\n{note}\n"
