"""The log for a hand-over: what has happened since a chosen time."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from gbe.runtime.clock import parse_moment, to_ms
from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table, stored_zone
from gbe.store.listing import looked_after_by

SHIFT_H = 12
# The subjects of gbe.watch_log, with their headings.
SUBJECTS = {
    "alarm": "Alarms",
    "fault": "Faults",
    "silence": "Silences",
    "position": "Confirmed positions",
    "command": "Commands",
    "register": "The register",
    "out_of_service": "Time out of service",
    "warning": "Navigational warnings",
    "job": "Jobs",
    "monitoring": "GBE's own watch",
    "note": "Notes",
}
_MANY = 5
_TOGETHER_MS = 600_000
# Of one moment, a comment comes after the deed, and an end after the beginning.
_NEWEST_FIRST = """
    order by at desc, event in ('raised', 'ordered'), event <> 'commented on', took_effect desc, id desc limit $3
"""
_EVENTS = f"select * from gbe.duty_log where at >= $1 and $2 in ('', subject) {_NEWEST_FIRST}"
_WATCH_EVENTS = f"""
    select * from gbe.watch_log
    where at >= $1 and $2 in ('', subject) and (subject <> 'register' or at >= $6)
      and (number is null or {looked_after_by("$4", "$5")}) {_NEWEST_FIRST}
"""
_REGISTER_CUT = """
    select at from gbe.register_changes where at >= $1 and (action <> 'added' or import_id is null)
    order by at desc offset $2 limit 1
"""


class LogSearch(NamedTuple):
    """What is empty narrows nothing. An event that is about no one aid is in every district's log."""

    since: datetime
    subject: str = ""
    district: str = ""
    owner: str = ""
    # Leaves out the register's events up to this time.
    register_after: datetime | None = None


async def start(connection: Connection, typed: str | None) -> datetime:
    """The time that a user typed, or one shift ago."""
    if typed:
        return parse_moment(typed, await stored_zone(connection))
    now: datetime = await connection.fetchval("select date_trunc('minute', now())")
    return now - timedelta(hours=SHIFT_H)


async def events(
    connection: Connection, since: datetime, subject: str = "", limit: int | None = None
) -> Table:
    """Those of alarms, faults, silences and positions, newest first."""
    return await fetch_table(connection, _EVENTS, since, subject, limit)


async def watch_events(connection: Connection, search: LogSearch, limit: int | None = None) -> Table:
    """Those of every subject, newest first."""
    since, subject, district, owner, after = search
    register_since = after + timedelta(microseconds=1) if after else since
    return await fetch_table(
        connection, _WATCH_EVENTS, since, subject, limit, district, owner, register_since
    )


async def register_cut(connection: Connection, since: datetime, most: int) -> datetime | None:
    """The time after which the register has had at most so many changes, or None if it has had no more in all."""
    cut: datetime | None = await connection.fetchval(_REGISTER_CUT, since, most)
    return cut


def gathered(rows: Iterable[Any]) -> list[list[Any]]:
    """The events as entries, newest first. One entry holds what a person did at one stroke, or a storm of one kind."""
    alike = defaultdict(list)
    for row in rows:
        likeness: tuple[object, ...]
        if row["subject"] in ("note", "monitoring"):
            likeness = (row["at"], row["id"])
        elif row["author"] is None:
            likeness = (row["kind"], to_ms(row["at"]) // _TOGETHER_MS)
        else:
            # Each row of an import has its own time and text.
            is_imported = row["subject"] in ("fault", "register", "out_of_service")
            likeness = (
                row["author"],
                to_ms(row["at"]) // _TOGETHER_MS if is_imported else (row["at"], row["text"]),
            )
        alike[row["subject"], row["event"], likeness].append(row)
    entries = [
        entry
        for some in alike.values()
        for entry in ([some] if len(some) >= _MANY else [[row] for row in some])
    ]
    return sorted(entries, key=lambda entry: entry[0]["at"], reverse=True)
