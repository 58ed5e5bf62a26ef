"""Times out of service: taking an aid out and putting it back, and keeping the records of it.

Times are as a user types them: ISO 8601, in the configured zone unless they have an offset.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import msgspec
from asyncpg import Record

from gbe.errors import UserError
from gbe.register.history import typed_moment
from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table
from gbe.store.listing import BY_NUMBER, OWN_FIRST, looked_after_by

KINDS = ("discontinued", "seasonal")
STATES = ("planned", "current", "ended")
LARGEST_ID = 2**31 - 1

_PERIODS = f"""
    select id, number, name, "group", kind, state, began, ended, reason as comment, entered_by, entered_at, alarm_id
    from gbe.discontinuations
    where coalesce(number = $1, true) and ($2::text is null or "group" = $2)
      and coalesce(kind = $3, true) and coalesce(state = $4, true) and {looked_after_by("$5", "$6")}
"""
_TRAIL = """
    select at, author, period_id as id, number, action, changes, comment, import_id
    from gbe.out_of_service_changes c
    where coalesce(period_id = $1, true) and coalesce(number = $2, true) order by c.id
"""


class PeriodSearch(NamedTuple):
    """What is None or empty matches every record."""

    number: str | None = None
    group: str | None = None
    kind: str | None = None
    state: str | None = None
    district: str = ""
    owner: str = ""


async def discontinue(
    connection: Connection, number: str, comment: str, *, at: str | None = None, seasonal: bool = False
) -> None:
    moment = await typed_moment(connection, at)
    await connection.execute("select gbe.discontinue($1, $2, $3, $4)", number, comment, moment, seasonal)


async def re_establish(connection: Connection, number: str, comment: str, *, at: str | None = None) -> None:
    await connection.execute(
        "select gbe.re_establish($1, $2, $3)", number, comment, await typed_moment(connection, at)
    )


async def add_periods(
    connection: Connection,
    numbers: Sequence[str],
    kind: str,
    comment: str,
    *,
    began: str | None = None,
    ended: str | None = None,
) -> dict[str, int]:
    """Records the same time for all of these aids, or for none. Returns each aid's record."""
    times = await typed_moment(connection, began), await typed_moment(connection, ended)
    query = "select number, gbe.add_out_of_service(number, $2, $3, $4, $5) from unnest($1::text[]) number"
    rows = await connection.fetch(query, list(dict.fromkeys(numbers)), kind, *times, comment)
    return {row["number"]: row[1] for row in rows}


async def aids_of_group(
    connection: Connection, group: str, began: str | None = None, *, only_floating: bool = False
) -> list[str]:
    """The aids that are in a group at a time, and not retired."""
    query = f"""
        select h.number from gbe.register_history h join gbe.register r using (number),
             lateral (select coalesce($2, clock_timestamp())) as t (moment)
        where h."group" = $1 and not h.retired and (h.floating or not $3)
          and tstzrange(valid_from, valid_until) @> moment
          and coalesce(gbe.day_start(r.established) <= moment, true)
        order by {BY_NUMBER}"""
    rows = await connection.fetch(query, group, await typed_moment(connection, began), only_floating)
    if not rows:
        raise UserError(f"the group {group!r} has no {'floating ' * only_floating}aids at that time")
    return [number for (number,) in rows]


async def change_periods(
    connection: Connection, ids: Sequence[int], columns: Mapping[str, str | None], reason: str
) -> None:
    """Changes some of kind, began, ended and comment, in all of these records or in none. None reopens `ended`."""
    changes = dict(columns)
    for name in changes.keys() & {"began", "ended"}:
        moment = await typed_moment(connection, changes[name])
        changes[name] = moment.isoformat() if moment else None
    query = "select gbe.change_out_of_service(id, $2, $3) from unnest($1::integer[]) id"
    await connection.execute(query, ids, msgspec.json.encode(changes).decode(), reason)


async def withdraw_periods(connection: Connection, ids: Sequence[int], reason: str) -> None:
    query = "select gbe.withdraw_out_of_service(id, $2) from unnest($1::integer[]) id"
    await connection.execute(query, list(dict.fromkeys(ids)), reason)


async def list_periods(
    connection: Connection, search: PeriodSearch, offset: int = 0, limit: int | None = None
) -> Table:
    """The records in force, planned ones included, by aid and then oldest first."""
    return await fetch_table(
        connection,
        f"{_PERIODS} order by {OWN_FIRST}, {BY_NUMBER}, began offset $7 limit $8",
        *search,
        offset,
        limit,
    )


async def periods_after(
    connection: Connection, search: PeriodSearch, after_id: int, limit: int
) -> list[Record]:
    return await connection.fetch(
        f"{_PERIODS} and id > $7::bigint order by id limit $8", *search, after_id, limit
    )


async def find_period(connection: Connection, period_id: int) -> Record | None:
    return await connection.fetchrow(f"{_PERIODS} and id = $7", *PeriodSearch(), period_id)


async def period_trail(
    connection: Connection, period_id: int | None = None, number: str | None = None
) -> Table:
    """Oldest first. It has the withdrawn records too."""
    return await fetch_table(connection, _TRAIL, period_id, number)
