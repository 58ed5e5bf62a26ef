"""Alarms for programs: by id, which nothing that happens to an alarm can change."""

from asyncpg import Record

from gbe.notify.alarms import _SEARCHED, SHOWN, AlarmSearch
from gbe.store.connection import Connection

_AFTER = f"select * from gbe.alarms where {{shown}} and {_SEARCHED} and id > $5 order by id limit $6"


async def alarms_after(
    connection: Connection, shown: str, search: AlarmSearch, after_id: int, limit: int
) -> list[Record]:
    """`shown` is one of SHOWN."""
    return await connection.fetch(_AFTER.format(shown=SHOWN[shown]), *search, after_id, limit)
