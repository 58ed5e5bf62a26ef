"""Connections on which timestamptz is Unix milliseconds, as it is in the accounting."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import cast

from gbe.accounting.calendar import FOREVER
from gbe.store.connection import Connection, MillisecondConnection

_POSTGRES_EPOCH_MS = 946_684_800_000
_INFINITIES = {FOREVER: 2**63 - 1, -FOREVER: -(2**63)}
_FROM_INFINITIES = {stored: ours for ours, stored in _INFINITIES.items()}


def _encode(time_ms: int) -> tuple[int]:
    return (_INFINITIES.get(time_ms) or (time_ms - _POSTGRES_EPOCH_MS) * 1000,)


def _decode(stored: tuple[int]) -> int:
    return _FROM_INFINITIES.get(stored[0]) or stored[0] // 1000 + _POSTGRES_EPOCH_MS


async def use_milliseconds(connection: Connection) -> MillisecondConnection:
    await connection.set_type_codec(
        "timestamptz", schema="pg_catalog", format="tuple", encoder=_encode, decoder=_decode
    )
    return cast(MillisecondConnection, connection)


@asynccontextmanager
async def speaking_milliseconds(connection: Connection) -> AsyncIterator[MillisecondConnection]:
    """Lends an ordinary connection to the accounting, as when both must work in one transaction."""
    try:
        yield await use_milliseconds(connection)
    finally:
        await connection.reset_type_codec("timestamptz", schema="pg_catalog")
