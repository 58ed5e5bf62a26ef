"""An aid's controller: what it is, the commands it understands, and the firmware on its way to it."""

from asyncpg import Record

from gbe.store.connection import Connection

_VERBS = """
    select v.* from gbe.command_verbs v, gbe.controllers c
    where c.number = $1 and v.since_version <= coalesce(c.version, v.since_version) order by v.place
"""
_FIRMWARE = "select * from gbe.firmware_progress where number = $1 order by rollout_id desc limit 5"


async def controller_of(connection: Connection, number: str) -> Record | None:
    return await connection.fetchrow("select * from gbe.controllers where number = $1", number)


async def verbs_understood(connection: Connection, number: str) -> list[Record]:
    """The commands that this aid's controller understands, or all of them if its version is not known yet."""
    return await connection.fetch(_VERBS, number)


async def latest_rollouts(connection: Connection, number: str) -> list[Record]:
    return await connection.fetch(_FIRMWARE, number)
