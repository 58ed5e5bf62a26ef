"""Query results as CSV, JSON, XLSX or aligned text. Users' text stays text in each."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from typing import Any

from rich.cells import cell_len

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Iterable[Any]]
    zone: tzinfo = UTC


def named(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def guard_formula(text: str) -> str:
    """Puts an apostrophe before CSV text that a spreadsheet would run."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard_formula(text: str) -> str:
    """Undoes `guard_formula`, so that an export reads back as it was."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _plain(value: Any, zone: tzinfo) -> Any:
    """The value in the types that JSON has."""
    match value:
        case None | bool() | int() | str():
            return value
        case float() | Decimal() if not math.isfinite(value):
            return str(value)
        case float():
            return value
        case Decimal():
            return int(value) if value.as_tuple().exponent == 0 else float(value)
        case datetime():
            return (value.astimezone(zone) if value.tzinfo else value).isoformat()
        case date() | time():
            return value.isoformat()
        case bytes():
            return value.decode("ascii", "backslashreplace")
        case list() | tuple():
            return [_plain(item, zone) for item in value]
        case Mapping():
            return {key: _plain(item, zone) for key, item in value.items()}
    return str(value)


def _text(value: Any, zone: tzinfo) -> str:
    plain = _plain(value, zone)
    if plain is None:
        return ""
    return plain if isinstance(plain, str) else json.dumps(plain, ensure_ascii=False)


def as_csv(table: Table) -> bytes:
    out = io.StringIO()
    plain = csv.writer(out, lineterminator="\n")
    # The csv module leaves a lone CR unquoted, and spreadsheets would start a new row there.
    quoted = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in (table.columns, *table.rows):
        cells = [guard_formula(cell) if isinstance(cell, str) else _text(cell, table.zone) for cell in row]
        (quoted if any("\r" in cell for cell in cells) else plain).writerow(cells)
    return out.getvalue().encode()


def as_json(table: Table) -> bytes:
    names: list[str] = []
    for column in table.columns:
        # A query may name two columns alike, and an object would keep only one.
        names.append(column if column not in names else f"{column}_{len(names) + 1}")
    objects = (dict(zip(names, _plain(tuple(row), table.zone), strict=True)) for row in table.rows)
    return ("[" + ",\n ".join(json.dumps(item, ensure_ascii=False) for item in objects) + "]\n").encode()


def as_xlsx(table: Table) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("GBE")
    sheet.freeze_panes = "A2"

    def cell(value: Any) -> Any:
        if isinstance(value, datetime):
            return value.astimezone(table.zone).replace(tzinfo=None) if value.tzinfo else value
        if value is None or isinstance(value, int | float | Decimal | date | timedelta):
            return value
        text = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", _text(value, table.zone)))
        text.data_type = "s"  # or a leading = would make it a formula
        return text

    for row in (table.columns, *table.rows):
        sheet.append([cell(value) for value in row])
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _for_reading(value: Any, zone: tzinfo) -> str:
    match value:
        case None:
            return "-"
        case bool():
            return "yes" if value else "no"
        case float() if math.isfinite(value):
            return f"{value:.6f}".rstrip("0").rstrip(".")
        case datetime() if value.tzinfo:
            return value.astimezone(zone).isoformat(" ", "seconds")
    # Control characters in a name must not reach the terminal.
    return _CONTROL.sub(" ", _text(value, zone))


def as_text(table: Table) -> bytes:
    rows = [tuple(row) for row in table.rows]
    columns = []
    for index, name in enumerate(table.columns):
        cells = [name, *(_for_reading(row[index], table.zone) for row in rows)]
        width = max(map(cell_len, cells))
        cells.insert(1, "-" * width)
        numeric = any(type(row[index]) in (int, float, Decimal) for row in rows)
        padding = [" " * (width - cell_len(cell)) for cell in cells]
        columns.append(
            [pad + cell if numeric else cell + pad for cell, pad in zip(cells, padding, strict=True)]
        )
    return "".join("  ".join(line).rstrip() + "\n" for line in zip(*columns, strict=True)).encode()


WRITERS = {"table": as_text, "csv": as_csv, "json": as_json, "xlsx": as_xlsx}
