"""The columns of a fault log, and how a cell of each is spelt for SQL."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from gbe.errors import UserError
from gbe.faults.kinds import KINDS, kinds_named, split_kinds
from gbe.register.cells import AID_NUMBER, REGISTER
from gbe.tables import moments
from gbe.tables.cell_text import Locale
from gbe.tables.grid import advice_on_mapping
from gbe.tables.reading import ReadOptions, Row, TableContents
from gbe.tables.spellings import as_typed, identifier, yes_or_no
from gbe.tables.table_kind import EMPTY, NOTHING, YES_OR_NO, Column, TableKind
from gbe.tables.time_columns import time_column
from gbe.tables.value_map import ValueMap


def _moment(text: str, locale: Locale) -> str:
    try:
        return datetime.fromisoformat(moments.moment(text, locale)).astimezone(UTC).isoformat()
    except OverflowError:
        raise ValueError(f"{text!r} is not a time that a fault can have") from None


def _id(text: str, locale: Locale) -> str:
    """7.0 is how some programs write 7."""
    return re.sub(r"^(-?\d+)[.,]0$", r"\1", identifier(text, locale))


def _time(*verbs: str, nouns: tuple[str, ...] = ()) -> Column:
    return replace(time_column(*verbs, nouns=nouns), read=_moment)


FAULT_LOG = TableKind(
    "fault log",
    "faults",
    {
        "number": replace(AID_NUMBER, rarer_names=("aid", "aton")),
        "kind": Column(
            lambda text, _: "/".join(kinds_named(text)),
            ("fault kind", "fault type"),
            ("type",),
            choices=KINDS,
            clearable=False,
        ),
        "began": replace(_time("began", "start", "started", nouns=("from",)), clearable=False),
        "ended": replace(
            _time("ended", "end", nouns=("to", "until", "repaired", "restored")),
            blanks=NOTHING | {"open", "ongoing"},
        ),
        "reported": _time("reported"),
        "last_seen_working": _time("last seen working"),
        "source": Column(as_typed, ("reported by",), blanks=EMPTY),
        "comment": Column(as_typed, ("comments",), ("remark", "remarks", "description"), blanks=EMPTY),
        "id": Column(_id, ("fault id",), clearable=False),
        "withdrawn": Column(yes_or_no, ("false alarm",), choices=YES_OR_NO),
        "other_number": replace(AID_NUMBER, other_names=(), blanks=NOTHING),
        **{
            name: replace(REGISTER.columns[name], clearable=False)
            for name in ("latitude", "longitude", "district")
        },
        "list_name": Column(as_typed, clearable=False),
    },
    Path(__file__).with_name("presets"),
    position_is_a_check=True,
)


def as_fault_log(reading: TableContents, options: ReadOptions, *, is_a_list: bool = False) -> TableContents:
    """Finishes a reading of FAULT_LOG. A list of what is open need not say when each fault began.

    A translation of `kind` holds for each kind that a cell joins, and one of `number` for `other_number` too.
    """
    how = options.as_preset(FAULT_LOG)
    for column in ("kind",) if is_a_list else ("kind", "began"):
        if reading.rows and column not in reading.headings and column not in how.set:
            note = f"\n  Note: {reading.advice}" if reading.advice else ""
            raise UserError(f"the file has no column {column}; {advice_on_mapping(column)}{note}")
    kinds = ValueMap(how.values.get("kind", {}))
    numbers = ValueMap({} if "other_number" in how.values else how.values.get("number", {}))

    def translated(row: Row) -> Row:
        cells = dict(row.cells)
        if "kind" in how.values and len(parts := split_kinds(cells.get("kind") or "")) > 1:
            cells["kind"] = "/".join(kinds.translated(part, part) for part in parts)
        if other := cells.get("other_number"):
            cells["other_number"] = numbers.translated(other, other)
        return row._replace(cells=cells)

    is_translated = how.values.keys() & {"kind", "number"}
    return replace(reading, rows=list(map(translated, reading.rows))) if is_translated else reading
