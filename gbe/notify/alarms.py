"""Reading alarms, and acknowledging, commenting on and closing them."""

from collections.abc import Sequence
from typing import NamedTuple

from asyncpg import Record

from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table
from gbe.store.listing import check_number

SHOWN = {"attention": "needs_attention", "new": "needs_attention and acknowledged_at is null", "all": "true"}
# A choice of ids first, so that only the rows shown have their comments counted.
_MATCHING = """
    select * from gbe.alarms where id = any (array(
        select id from gbe.alarms
        where {shown} and ($1 = '' or strpos(lower(number || ' ' || name), lower($1)) > 0)
          and $2 in ('', "group") and $3 in ('', kind) and $4 in ('', number)
        order by active desc, began desc, id desc offset $5 limit $6))
    order by active desc, began desc, id desc
"""
_BRIEF = """
    select id, number, name, kind, began, ended, withdrawn, acknowledged_by, comments from gbe.alarms
    where ($1 or needs_attention) and ($2::text is null or number = $2) and ($3::text is null or "group" = $3)
    order by active desc, began desc, id desc
"""
_OF_AID = """
    select * from gbe.alarms where number = $1 and needs_attention order by active desc, began desc limit 10
"""


class AlarmSearch(NamedTuple):
    """What is empty matches every alarm."""

    # A part of the aid's number or name.
    text: str = ""
    group: str = ""
    kind: str = ""
    number: str = ""


async def matching(
    connection: Connection, shown: str, search: AlarmSearch, offset: int = 0, limit: int | None = None
) -> Table:
    """`shown` is one of SHOWN. The active ones come first, and then the newest."""
    return await fetch_table(connection, _MATCHING.format(shown=SHOWN[shown]), *search, offset, limit)


async def in_brief(
    connection: Connection, number: str | None, group: str | None, *, everything: bool
) -> Table:
    """Few enough columns for a terminal."""
    await check_number(connection, number)
    return await fetch_table(connection, _BRIEF, everything, number, group)


async def needing_attention(connection: Connection, number: str) -> list[Record]:
    """The aid's first ten."""
    return await connection.fetch(_OF_AID, number)


async def find(connection: Connection, alarm_id: int) -> Record | None:
    return await connection.fetchrow("select * from gbe.alarms where id = $1", alarm_id)


async def comments(connection: Connection, alarm_id: int) -> Table:
    query = "select at, author, comment from gbe.alarm_comments where alarm_id = $1 order by id"
    return await fetch_table(connection, query, alarm_id)


async def acknowledge(connection: Connection, alarm_ids: Sequence[int], comment: str | None = None) -> None:
    # In one order, so that two people who acknowledge the same alarms cannot deadlock.
    query = "select gbe.acknowledge_alarm(id, $2) from unnest($1::bigint[]) as id order by id"
    await connection.execute(query, alarm_ids, comment)


async def add_comment(connection: Connection, alarm_id: int, comment: str) -> None:
    await connection.execute("select gbe.comment_on_alarm($1, $2)", alarm_id, comment)


async def close(connection: Connection, alarm_id: int, comment: str) -> None:
    await connection.execute("select gbe.close_alarm($1, $2)", alarm_id, comment)
