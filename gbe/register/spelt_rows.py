"""A row of any kind of table, spelt as its SQL function takes it."""

from typing import NamedTuple

from gbe.register.cell_text import Locale
from gbe.register.plan import WHOLE_ROW
from gbe.register.reading import Row
from gbe.register.table_kind import TableKind


class Entry(NamedTuple):
    columns: dict[str, str | None]
    # Column to cause.
    problems: dict[str, str]
    warnings: dict[str, str]


def spelt_entry(kind: TableKind, row: Row, locale: Locale) -> Entry:
    """It has no columns if the row as a whole has a problem."""
    entry = Entry({}, {}, {WHOLE_ROW: row.warning} if row.warning else {})
    if row.problem:
        return entry
    for column, text in row.cells.items():
        try:
            entry.columns[column] = None if text is None else kind.canonical(column, text, locale)
        except ValueError as error:
            # SQL refuses empty text in any column, and still checks the rest of the row.
            entry.columns[column] = ""
            entry.problems[column] = str(error)
    return entry
