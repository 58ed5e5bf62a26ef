"""Whether the figures reflect every change that has been made to the past."""

from gbe.store.connection import AnyConnection


async def is_settled(connection: AnyConnection) -> bool:
    settled: bool = await connection.fetchval("select gbe.is_settled()")
    return settled
