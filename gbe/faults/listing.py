"""Reading the fault log and its trail."""

import json
from collections.abc import Iterator, Mapping
from datetime import date, datetime, tzinfo
from typing import Any, NamedTuple

from asyncpg import Record

from gbe.errors import UserError
from gbe.faults.entering import TIMES
from gbe.runtime.tables import Table, named
from gbe.store.connection import Connection, fetch_table
from gbe.store.listing import MATCHES, OWN_FIRST, Search

STATES = ("open", "ended", "withdrawn")
COLUMNS = ("number", "kind", *TIMES, "withdrawn", "source", "comment", "external_id")

_SEARCHED = f"""
    select * from gbe.faults
    where {MATCHES} and ($4 = '' or number = $4) and ($5 = '' or kind = $5) and ($6 = '' or state = $6)
      and ($7::date is null or coalesce(ended, now()) >= gbe.day_start($7))
      and ($8::date is null or began < gbe.day_start($8 + 1))
"""
_MATCHING = f"{_SEARCHED} order by {OWN_FIRST}, state <> 'open', began desc, id desc offset $9 limit $10"
_AFTER = f"{_SEARCHED} and id > $9::bigint order by id limit $10"
_TRAIL = """
    select id, at, author, fault_id, number, action, before, after, comment from gbe.fault_changes
    where ($1::integer is null or fault_id = $1) and ($2 = '' or number = $2) order by id desc offset $3 limit $4
"""


class FaultSearch(NamedTuple):
    """What is empty matches every fault."""

    aids: Search = Search()
    number: str = ""
    kind: str = ""
    state: str = ""
    # It lasted at some time in these days.
    first_day: date | None = None
    last_day: date | None = None


async def matching_faults(
    connection: Connection, search: FaultSearch, offset: int = 0, limit: int | None = None
) -> Table:
    """Open ones first, and then the newest."""
    return await fetch_table(connection, _MATCHING, *search.aids, *search[1:], offset, limit)


async def find_fault(connection: Connection, fault_id: int) -> Record | None:
    return await connection.fetchrow("select * from gbe.faults where id = $1", fault_id)


async def get_fault(connection: Connection, fault_id: int) -> Record:
    if (fault := await find_fault(connection, fault_id)) is None:
        raise UserError(f"there is no fault {fault_id}")
    return fault


async def notes_on(connection: Connection, fault_id: int) -> list[str]:
    """What whoever has entered or changed it must be told."""
    return await connection.fetchval("select gbe.fault_notes($1)", fault_id) or []


async def trail(
    connection: Connection,
    fault_id: int | None = None,
    number: str = "",
    offset: int = 0,
    limit: int | None = None,
) -> Table:
    """Newest first, with each entry's changes in words."""
    table = await fetch_table(connection, _TRAIL, fault_id, number, offset, limit)
    columns = ["id", "at", "author", "fault_id", "number", "action", "changes", "comment"]
    entries = named(table)
    for entry in entries:
        before, after = json.loads(entry["before"]), json.loads(entry["after"])
        if entry["action"] == "added" and after.get("comment") == entry["comment"]:
            del after["comment"]
        entry["changes"] = "; ".join(_spell_changes(before, after, table.zone))
    return Table(columns, [[entry[column] for column in columns] for entry in entries], table.zone)


def _spell_changes(before: Mapping[str, Any], after: Mapping[str, Any], zone: tzinfo) -> Iterator[str]:
    for column in filter(after.__contains__, COLUMNS):
        values = [_spell_value(column, side[column], zone) for side in (before, after) if column in side]
        yield f"{column}: {' → '.join(values)}"


def _spell_value(column: str, value: str | bool | None, zone: tzinfo) -> str:
    if isinstance(value, str):
        return local_time(value, zone) if column in TIMES else value
    return "none" if value is None else "yes" if value else "no"


def local_time(stored: str, zone: tzinfo) -> str:
    """A time of the trail's JSON, as people read it."""
    moment = datetime.fromisoformat(stored).astimezone(zone)
    return moment.isoformat(" ", "milliseconds" if moment.microsecond else "seconds")


async def faults_after(
    connection: Connection, search: FaultSearch, after_id: int, limit: int
) -> list[Record]:
    """For a cursor: by id, which nothing that happens to a fault can change."""
    return await connection.fetch(_AFTER, *search.aids, *search[1:], after_id, limit)
