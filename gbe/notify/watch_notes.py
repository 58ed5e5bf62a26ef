"""The notes that a duty officer leaves for the next watch."""

from datetime import datetime

from asyncpg import Record

from gbe.store.connection import Connection

LARGEST_ID = 2**31 - 1

_CURRENT = """
    select * from gbe.watch_notes
    where withdrawn_at is null and (signed_by = '{}' or $1 <= any (signed_at)) order by id desc
"""


async def current_notes(connection: Connection, since: datetime) -> list[Record]:
    """Those that nobody has signed, however old, and those signed since that time. Newest first."""
    return await connection.fetch(_CURRENT, since)


async def notes_to_sign(connection: Connection, reader: str) -> int:
    """How many notes of other people nobody has signed."""
    query = "select count(*) from gbe.watch_notes where withdrawn_at is null and signed_by = '{}' and author <> $1"
    count: int = await connection.fetchval(query, reader)
    return count


async def leave_note(connection: Connection, text: str) -> None:
    await connection.execute("select gbe.leave_watch_note($1)", text)


async def sign_note(connection: Connection, note_id: int) -> None:
    await connection.execute("select gbe.sign_watch_note($1)", note_id)


async def withdraw_note(connection: Connection, note_id: int) -> None:
    await connection.execute("select gbe.withdraw_watch_note($1)", note_id)
