"""The log for a hand-over: what has happened since a chosen time."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from gbe.runtime.clock import parse_moment, to_ms
from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table, stored_zone

SHIFT_H = 12
_MANY = 5
_TOGETHER_MS = 600_000
# Of one moment, a comment comes after the deed, and an end after the beginning.
_EVENTS = """
    select * from gbe.duty_log where at >= $1 and $2 in ('', subject)
    order by at desc, event = 'raised', event <> 'commented on', id desc limit $3
"""


async def start(connection: Connection, typed: str | None) -> datetime:
    """The time that a user typed, or one shift ago."""
    if typed:
        return parse_moment(typed, await stored_zone(connection))
    now: datetime = await connection.fetchval("select date_trunc('minute', now())")
    return now - timedelta(hours=SHIFT_H)


async def events(
    connection: Connection, since: datetime, subject: str = "", limit: int | None = None
) -> Table:
    """Newest first."""
    return await fetch_table(connection, _EVENTS, since, subject, limit)


def gathered(rows: Iterable[Any]) -> list[list[Any]]:
    """The events as entries, newest first. One entry holds what a person did at one stroke, or a storm of one kind."""
    alike = defaultdict(list)
    for row in rows:
        likeness: tuple[object, ...]
        if row["author"] is None:
            likeness = (row["kind"], to_ms(row["at"]) // _TOGETHER_MS)
        else:
            # Each fault of an import has its own time and text.
            is_fault = row["subject"] == "fault"
            likeness = (
                row["author"],
                to_ms(row["at"]) // _TOGETHER_MS if is_fault else (row["at"], row["text"]),
            )
        alike[row["subject"], row["event"], likeness].append(row)
    entries = [
        entry
        for some in alike.values()
        for entry in ([some] if len(some) >= _MANY else [[row] for row in some])
    ]
    return sorted(entries, key=lambda entry: entry[0]["at"], reverse=True)
