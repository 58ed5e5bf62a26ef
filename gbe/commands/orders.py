"""Commands as people see them: sending, cancelling and listing them."""

from collections.abc import Iterable, Sequence
from datetime import timedelta

from asyncpg import Record

from gbe.runtime.tables import Table
from gbe.store.connection import Connection, fetch_table
from gbe.store.listing import ROWS_A_PAGE, check_number

_BRIEF = """
    select * from (
        select id, number, verb, arguments, state, in_doubt, offers, asked_by, asked_at, finished_at, result
        from gbe.commands
        where ($1::text is null or number = $1) and ($2::text is null or "group" = $2)
          and (not $3 or state = 'waiting')
        order by id desc limit $4) as newest
    order by id
"""
_OF_AID = f"""
    select * from gbe.commands where number = $1 order by state = 'waiting' desc, id desc offset $2 limit {ROWS_A_PAGE}
"""


async def send(
    connection: Connection, number: str, verb: str, arguments: Sequence[str], expires_in: timedelta
) -> int:
    """Queues a command for an aid's next session, and returns the command's id."""
    query = "select gbe.send_command($1, $2, $3, $4)"
    command_id: int = await connection.fetchval(query, number, verb, arguments, expires_in)
    return command_id


async def send_to_group(
    connection: Connection, group: str, verb: str, arguments: Sequence[str], expires_in: timedelta
) -> Table:
    query = "select * from gbe.send_group_command($1, $2, $3, $4)"
    return await fetch_table(connection, query, group, verb, arguments, expires_in)


async def cancel(connection: Connection, command_ids: Iterable[int]) -> list[int]:
    """Cancels these commands, and returns the ids of those that had already gone out."""
    query = "select id, gbe.cancel_command(id) from unnest($1::bigint[]) as id"
    cancelled = await connection.fetch(query, sorted(set(command_ids)))
    return [command_id for command_id, in_time in cancelled if not in_time]


async def as_queued(connection: Connection, command_id: int) -> Table:
    query = "select id, number, verb, arguments, expires_at from gbe.commands where id = $1"
    return await fetch_table(connection, query, command_id)


async def in_brief(
    connection: Connection, number: str | None, group: str | None, *, only_waiting: bool, last: int | None
) -> Table:
    """Lists commands, oldest first, in few enough columns for a terminal."""
    await check_number(connection, number)
    return await fetch_table(connection, _BRIEF, number, group, only_waiting, last)


async def of_aid(connection: Connection, number: str, offset: int) -> list[Record]:
    """A page of an aid's commands. Those that wait come first, and then the newest."""
    return await connection.fetch(_OF_AID, number, offset)
