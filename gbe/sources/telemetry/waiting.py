"""Messages that no aid had the device for. They wait, and go to the journal once the register gives them an aid."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import msgspec

from gbe.runtime.clock import now_ms
from gbe.sources.telemetry.device import SHORTLY_BEFORE_MS, Device
from gbe.sources.telemetry.payload import Message
from gbe.store.connection import MillisecondConnection
from gbe.store.fittings import Fitting
from gbe.tracking.fleet import Fleet

# For each source. The oldest give way.
MOST_WAITING = 10_000
LONGEST_WAIT_MS = 7 * 86_400_000
_MOST_UNSAVED = 2000

# Takes the source's name, the message and its arrival. If an aid now has it, the callback learns whether it is stored.
HandOver = Callable[[str, Message, int, Callable[[bool], None]], None]


class _Unsaved(NamedTuple):
    source: str
    serial: str
    sent: int
    arrived: int
    message: bytes


class WaitingMessages:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._unsaved: deque[_Unsaved] = deque(maxlen=_MOST_UNSAVED)
        # For each serial that has messages waiting, its fittings when they were last offered.
        self._offered_under: dict[str, list[Fitting]] = {}
        self._stored_ids: list[int] = []

    def keep(self, source: str, serial: str, message: Message, sent: int, arrived: int) -> None:
        self._unsaved.append(_Unsaved(source, serial.lower(), sent, arrived, msgspec.msgpack.encode(message)))

    async def load(self, connection: MillisecondConnection) -> None:
        """Has everything offered again, as when a daemon becomes the active one."""
        serials = await connection.fetchval("select gbe_store.waiting_serials()")
        self._offered_under = {serial: [] for serial in serials}

    async def save_and_offer(self, connection: MillisecondConnection, hand_over: HandOver) -> None:
        """Saves the new ones, and offers those whose device the register has fitted anew."""
        if self._stored_ids:
            stored, self._stored_ids = self._stored_ids, []
            await connection.execute("select gbe_store.forget_waiting_messages($1)", stored)
        new = list(self._unsaved)
        self._unsaved.clear()
        for each in new:
            self._offered_under.setdefault(each.serial, [])
        # Looked up before anything is awaited, so that no message is still unsaved when its device is dealt with.
        changed = {
            serial: fittings
            for serial, former in self._offered_under.items()
            if serial in self._fleet.ever_fitted
            and (fittings := Device(self._fleet, serial).fittings_by(now_ms())) != former
        }
        if new:
            await connection.execute(
                "select gbe_store.save_waiting_messages($1, $2, $3, $4, $5, $6, $7)",
                *zip(*new, strict=True),
                MOST_WAITING,
                now_ms() - LONGEST_WAIT_MS,
            )
        if changed:
            query = "select * from gbe_store.claimed_messages($1, $2)"
            claimed = await connection.fetch(query, list(changed), SHORTLY_BEFORE_MS)
            self._offered_under |= changed
            for message_id, source, serial, arrived, encoded in claimed:
                message = msgspec.msgpack.decode(encoded, type=Message)
                hand_over(source, message, arrived, partial(self._note_verdict, message_id, serial))
        if len(self._offered_under) > 10 * MOST_WAITING:
            await self.load(connection)  # which forgets the devices whose messages have given way

    def _note_verdict(self, message_id: int, serial: str, is_stored: bool) -> None:
        if is_stored:
            self._stored_ids.append(message_id)
        else:
            self._offered_under[serial] = []
