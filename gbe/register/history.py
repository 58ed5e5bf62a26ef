"""Putting an entry of an aid's history right, and reading the register's trail."""

from collections.abc import Mapping
from datetime import datetime

import msgspec

from gbe.errors import UserError
from gbe.register.cells import REGISTER, is_blank
from gbe.runtime.clock import parse_moment
from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table, stored_zone
from gbe.tables.normalised_rows import row_normaliser
from gbe.tables.reading import Row, TableContents

# Stands for the entry that holds from the start, which has no id.
FIRST = "first"

_TRAIL = """
    select at, author, number, action, valid_from, changes, comment, import_id
    from gbe.register_changes where $1::text is null or number = $1 order by at nulls first, id nulls first, number
"""


async def typed_moment(connection: Connection, typed: str | None) -> datetime | None:
    """A time as a user types it: ISO 8601, in the configured zone unless it has an offset."""
    if typed is None:
        return None
    moment = parse_moment(typed, await stored_zone(connection))
    if not 1900 < moment.year < 9000:
        raise UserError(f"{typed!r} is not between 1970 and 2099")
    return moment


def causes_in_words(causes: Mapping[str, str]) -> str:
    """A row's problems or warnings on one line. One that concerns the whole row has no column."""
    return "; ".join(f"{column}: {cause}" if column else cause for column, cause in causes.items())


def moved_in_words(moved: Table) -> list[str]:
    """A line for each row that `moved_figures` gives."""

    def figure(percent: float | None, verdict: str | None) -> str:
        return "no figure" if percent is None else f"{percent:.2f}%" + (f" ({verdict})" if verdict else "")

    return [
        f"aid {number}, {name} figure of {year}: {figure(before, was)} → {figure(after, becomes)}"
        if year
        else number
        for number, year, name, before, after, was, becomes in moved.rows
    ]


def entry_id(typed: str) -> int | None:
    """None for the first entry."""
    if typed == FIRST:
        return None
    if not (typed.isascii() and typed.isdigit() and len(typed) < 19):
        raise UserError(f"an entry is named by its id in the history, or as {FIRST}, not as {typed!r}")
    return int(typed)


async def correct_entry(
    connection: Connection,
    number: str,
    entry: int | None,
    fields: Mapping[str, str | None],
    comment: str,
    *,
    at: str | None = None,
) -> None:
    """Gives one entry other values, for the time in which it holds, or moves it to `at`. An empty field clears."""
    cells = {name: None if text is None or is_blank(name, text) else text for name, text in fields.items()}
    row = Row("the entry", cells)
    columns, problems, _ = row_normaliser(
        REGISTER, TableContents([row]).locale(await stored_zone(connection))
    )(row)
    if problems:
        raise UserError(causes_in_words(problems))
    await connection.execute(
        "select gbe.correct_entry($1, $2, $3, $4, $5)",
        number,
        entry,
        msgspec.json.encode(columns).decode(),
        comment,
        await typed_moment(connection, at),
    )


async def withdraw_entry(connection: Connection, number: str, entry: int | None, comment: str) -> None:
    await connection.execute("select gbe.withdraw_entry($1, $2, $3)", number, entry, comment)


async def register_trail(connection: Connection, number: str | None) -> Table:
    """Of one aid or of all, oldest first."""
    return await fetch_table(connection, _TRAIL, number)
