"""Packing the sessions of past days, and giving back the space that they took."""

from collections.abc import AsyncIterator

from gbe.runtime.clock import now_ms
from gbe.store.connection import AnyConnection

_IS_WORTH_IT = "select gbe_store.is_worth_packing(gbe_store.from_ms($1))"
_STEP = "select gbe_store.pack_sessions($1, gbe_store.from_ms($2), $3)"


async def packing_steps(connection: AnyConnection, term: int) -> AsyncIterator[None]:
    """Yields after each short transaction, so that the caller can do other work between them."""
    if await connection.fetchval(_IS_WORTH_IT, now_ms()):
        aton_id = 0
        while (aton_id := await connection.fetchval(_STEP, term, now_ms(), aton_id)) is not None:
            yield
        # For a role that does not own the table this does nothing, and autovacuum does it later.
        await connection.execute("vacuum (skip_locked) gbe_store.session")
    await connection.execute("select gbe_store.shrink_emptied_months()")
