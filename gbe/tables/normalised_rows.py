"""Rows of any kind of table, spelt as its SQL function takes them."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import cache, lru_cache
from typing import NamedTuple

from gbe.tables.cell_text import Locale
from gbe.tables.plan import WHOLE_ROW
from gbe.tables.reading import Row
from gbe.tables.table_kind import TableKind

_REMEMBERED_CELLS = 256
_AFTER_BEGAN = ("ended", "reported")


class Entry(NamedTuple):
    columns: dict[str, str | None]
    # Column to cause.
    problems: dict[str, str]
    warnings: dict[str, str]


def row_normaliser(kind: TableKind, locale: Locale) -> Callable[[Row], Entry]:
    """For the rows of one file. An entry has no columns if its row as a whole has a problem."""

    @cache
    def reader_of(column: str) -> Callable[[str | None], str | None]:
        # Most columns repeat a few values. A cell's type says how its text is meant.
        @lru_cache(_REMEMBERED_CELLS, typed=True)
        def read(text: str | None) -> str | None:
            return None if text is None else kind.canonical(column, text, locale)

        return read

    def take_later_hour(row: Row, columns: dict[str, str | None]) -> None:
        """When the clocks go back, 03:10 may follow 03:40."""
        for column in filter(kind.timed.__contains__, _AFTER_BEGAN):
            began, other = columns["began"], columns.get(column)
            if began and other and datetime.fromisoformat(other) < datetime.fromisoformat(began):
                columns[column] = kind.canonical(column, row.cells[column] or "", replace(locale, fold=1))

    def spell(row: Row) -> Entry:
        columns: dict[str, str | None] = {}
        problems = {}
        for column, text in () if row.problem else row.cells.items():
            try:
                columns[column] = reader_of(column)(text)
            except ValueError as error:
                # SQL refuses empty text in any column, and still checks the rest of the row.
                columns[column] = ""
                problems[column] = str(error)
        if "began" in columns and not problems:
            take_later_hour(row, columns)
        return Entry(columns, problems, {WHOLE_ROW: row.warning} if row.warning else {})

    return spell


def normalised_entry(kind: TableKind, row: Row, locale: Locale) -> Entry:
    return row_normaliser(kind, locale)(row)
