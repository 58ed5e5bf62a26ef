"""Holding the clock against the record before anything is written."""

import asyncio

from gbe.errors import UserError
from gbe.health.vitals import Vitals
from gbe.runtime.clock import now_ms
from gbe.store.connection import MillisecondConnection

_WHILE_OPEN_S, _OTHERWISE_S = 1, 30


class WrongClock(UserError):
    """The clock is behind the record, so nothing may be written."""


async def check_clock(connection: MillisecondConnection, term: int, stepped_ms: int = 0) -> bool:
    """Whether it has taken back a leap of the clock."""
    query = "select * from gbe_store.check_clock($1, $2, $3)"
    [(fault, turned_back)] = await connection.fetch(query, term, now_ms(), stepped_ms)
    if fault is not None:
        raise WrongClock(fault)
    return bool(turned_back)


async def keep_judging_clock(connection: MillisecondConnection, turn: asyncio.Lock, vitals: Vitals) -> None:
    while True:
        async with turn:
            is_open = await judge_clock(connection, vitals)
        await asyncio.sleep(_WHILE_OPEN_S if is_open else _OTHERWISE_S)


async def judge_clock(connection: MillisecondConnection, vitals: Vitals) -> bool:
    [(fault, is_open)] = await connection.fetch("select * from gbe_store.judge_clock($1)", now_ms())
    vitals.clock_fault = fault
    return bool(is_open)
