"""The queue of commands in the database. Memory holds which aids have any, so most sessions need no query."""

import asyncio
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any, NamedTuple

from gbe.commands.caller import Caller
from gbe.store.connection import MillisecondConnection
from protocol.commands import WINDOW_BYTES, Answer

NO_FIRMWARE = "unknown"

_AWAITED = """
    select array(select aton_id from gbe_store.awaited_aid), array(select aton_id from gbe_store.adrift)
"""
_FIRMWARE = """
    select distinct on (aton_id) aton_id, firmware from gbe_store.firmware_history
    where aton_id > $1 order by aton_id, since desc limit $2
"""
_AIDS_AT_ONCE = 5000
_TURN_WITHIN_S = 10


class Offer(NamedTuple):
    id: int
    token: str
    verb: str
    arguments: list[str]
    # True if the command was cancelled or has expired, so that GBE only asks whether it was carried out.
    inquiry: bool


class CommandQueue:
    """The queue, seen through one connection. Queries take turns, which keeps the sets of aids up to date."""

    def __init__(self, connection: MillisecondConnection, term: int) -> None:
        self.awaited: set[int] = set()
        self.adrift: set[int] = set()
        self._connection = connection
        self._term = term
        self._turn = asyncio.Lock()

    async def refresh(self) -> None:
        async with self._turn:
            [(awaited, adrift)] = await self._connection.fetch(_AWAITED)
            self.awaited, self.adrift = set(awaited), set(adrift)

    async def next_offer(self, caller: Caller, may_load: Callable[[], bool]) -> Offer | None:
        aton_id, hello = caller.aton_id, caller.hello
        async with self._turn_or_timeout():
            # Assume that a command waits until the query answers: if it is cut off, it may still have queued one.
            self.awaited.add(aton_id)
            [(*offer, awaited, adrift)] = await self._connection.fetch(
                "select * from gbe_store.next_command($1, $2, $3, $4, $5, $6, $7, $8)",
                *(self._term, aton_id, hello.serial, hello.version, hello.firmware or NO_FIRMWARE),
                *(bool(hello.challenge), caller.hurry_to_s, may_load()),
            )
            for members, is_member in ((self.awaited, awaited), (self.adrift, adrift)):
                (members.add if is_member else members.discard)(aton_id)
        return None if offer[0] is None else Offer(*offer)

    async def record(self, offer: Offer, answer: Answer, reported_at: int) -> None:
        detail = "".join(letter if letter.isprintable() else " " for letter in answer.detail)
        async with self._turn_or_timeout():
            await self._call("answer_command", offer.id, offer.token, answer.outcome, detail, reported_at)

    async def window(self, offer: Offer, offset: int) -> bytes | None:
        """The next part of a firmware image, from an offset on. None if its transfer has been stopped."""
        async with self._turn_or_timeout():
            window: bytes | None = await self._call("firmware_window", offer.id, offset, WINDOW_BYTES)
        return window

    async def running_firmware(self) -> dict[int, str]:
        running: dict[int, str] = {}
        last_id = 0
        async with self._turn:
            while rows := await self._connection.fetch(_FIRMWARE, last_id, _AIDS_AT_ONCE):
                running |= {aton_id: sys.intern(firmware) for aton_id, firmware in rows}
                last_id = rows[-1][0]
        return running

    async def note_firmware(self, seen: list[tuple[int, int, str]]) -> None:
        async with self._turn:
            await self._call("note_firmware", seen)

    async def tend(self, read_logs: bool, listening_since: int, restart_s: float) -> None:
        async with self._turn:
            await self._call("tend_commands", read_logs, listening_since, restart_s)

    @asynccontextmanager
    async def _turn_or_timeout(self) -> AsyncIterator[None]:
        """Waits for the connection, but not for long: a controller must not be held up by a stalled database."""
        async with asyncio.timeout(_TURN_WITHIN_S):
            await self._turn.acquire()
        try:
            yield
        finally:
            self._turn.release()

    async def _call(self, function: str, *arguments: Any) -> Any:
        places = ", ".join(f"${place}" for place in range(1, len(arguments) + 2))
        query = f"select gbe_store.{function}({places})"
        return await self._connection.fetchval(query, self._term, *arguments)
