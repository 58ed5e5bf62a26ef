"""Faults for programs: by id, which nothing that happens to a fault can change."""

from asyncpg import Record

from gbe.register.faults.listing import _MATCHING, FaultSearch
from gbe.store.connection import Connection

_SEARCHED = _MATCHING.partition("order by")[0]
_AFTER = f"{_SEARCHED} and id > $9::bigint order by id limit $10"


async def faults_after(
    connection: Connection, search: FaultSearch, after_id: int, limit: int
) -> list[Record]:
    return await connection.fetch(_AFTER, *search.aids, *search[1:], after_id, limit)
