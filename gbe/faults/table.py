"""The columns of a fault log, and how a cell of each is spelt for SQL."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from gbe.errors import UserError
from gbe.faults.kinds import KINDS, kinds_named, split_kinds
from gbe.register.cells import AID_NUMBER
from gbe.tables import moments
from gbe.tables.cell_text import Locale
from gbe.tables.grid import advice_on_mapping
from gbe.tables.reading import Reading, ReadOptions, Row
from gbe.tables.spellings import as_typed, identifier, yes_or_no
from gbe.tables.table_kind import EMPTY, NOTHING, YES_OR_NO, Column, TableKind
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
    names = (f"{verb} {ending}" for verb in verbs for ending in ("", "at", "on", "date", "time"))
    return Column(_moment, (*names, *(f"date {verb}" for verb in verbs)), nouns, dated=True)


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
    },
    Path(__file__).with_name("presets"),
)


def as_fault_log(reading: Reading, options: ReadOptions) -> Reading:
    """Finishes a reading of FAULT_LOG: a translation of `kind` holds for each kind that a cell joins."""
    how = options.as_preset(FAULT_LOG)
    for column in ("kind", "began"):
        if reading.rows and column not in reading.headings and column not in how.set:
            note = f"\n  Note: {reading.advice}" if reading.advice else ""
            raise UserError(f"the file has no column {column}; {advice_on_mapping(column)}{note}")
    values = ValueMap(how.values.get("kind", {}))

    def translated(row: Row) -> Row:
        if len(parts := split_kinds(row.cells.get("kind") or "")) < 2:
            return row
        meant = (part if (value := values.of(part)) is None else value for part in parts)
        return row._replace(cells={**row.cells, "kind": "/".join(meant)})

    return replace(reading, rows=list(map(translated, reading.rows))) if "kind" in how.values else reading
