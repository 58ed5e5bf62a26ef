"""Aids that are heard on AIS and are not in the register, and adopting them."""

from collections import OrderedDict, deque
from collections.abc import Iterable
from statistics import median_low, mode
from typing import Any

from gbe.register.importing import import_rows
from gbe.register.plan import Plan
from gbe.store.connection import Connection
from protocol.ais.messages import FIRST_FLOATING_TYPE, AidMessage, AidReport

_REMEMBERED_AIDS = 50_000
_REMEMBERED_REPORTS = 9
_MAX_MMSI = 999_999_999


class Stranger:
    __slots__ = ("first_heard", "last_heard", "messages", "mmsi", "reports")

    def __init__(self, mmsi: int, moment: int) -> None:
        self.mmsi = mmsi
        self.first_heard = self.last_heard = moment
        self.messages = 0
        self.reports: deque[AidReport] = deque(maxlen=_REMEMBERED_REPORTS)

    @property
    def confirmed(self) -> bool:
        """A corrupt payload with a good checksum makes up an MMSI, but only once."""
        return self.messages >= 2 and 0 < self.mmsi <= _MAX_MMSI

    def row(self) -> tuple[Any, ...]:
        """As in gbe_store.heard_aid. The commonest and middle values, so that one bad message cannot decide."""
        reports = self.reports
        name = mode(report.name for report in reports) or None if reports else None
        aid_type = mode(report.aid_type for report in reports) if reports else None
        virtual = mode(report.virtual for report in reports) if reports else False
        places = [r.position for r in reports if r.position and not r.off_position]
        places = places or [r.position for r in reports if r.position]
        latitude = median_low(place.latitude for place in places) if places else None
        longitude = median_low(place.longitude for place in places) if places else None
        return self.mmsi, name, aid_type, latitude, longitude, virtual, self.first_heard, self.last_heard


class Strangers:
    def __init__(self) -> None:
        self.by_mmsi: OrderedDict[int, Stranger] = OrderedDict()
        self._unsaved: dict[int, Stranger] = {}

    def note(self, message: AidMessage, moment: int) -> None:
        if (stranger := self.by_mmsi.get(message.mmsi)) is None:
            stranger = self.by_mmsi[message.mmsi] = Stranger(message.mmsi, moment)
            if len(self.by_mmsi) > _REMEMBERED_AIDS:
                self._unsaved.pop(self.by_mmsi.popitem(last=False)[0], None)
        self.by_mmsi.move_to_end(message.mmsi)
        stranger.messages += 1
        stranger.first_heard, stranger.last_heard = (
            min(stranger.first_heard, moment),
            max(stranger.last_heard, moment),
        )
        if isinstance(message, AidReport):
            stranger.reports.append(message)
        if stranger.confirmed:
            self._unsaved[message.mmsi] = stranger

    async def save(self, connection: Connection) -> None:
        """The connection must speak milliseconds."""
        while self._unsaved:
            some = [self._unsaved.popitem()[1].row() for _ in range(min(500, len(self._unsaved)))]
            await connection.execute("select gbe_store.save_heard($1)", some)


async def adopt(connection: Connection, mmsis: Iterable[int]) -> Plan:
    """Registers those of these heard aids that have given a position. Each goes by its MMSI."""
    heard = await connection.fetch(
        """select mmsi, name, aid_type, latitude, longitude, virtual from gbe.heard_aids
           where mmsi = any ($1) and latitude is not null order by mmsi""",
        list(mmsis),
    )
    rows = [
        {
            "number": f"{mmsi:09}",
            "name": name or "",
            "latitude": f"{latitude:.6f}",
            "longitude": f"{longitude:.6f}",
            "floating": "yes" if aid_type >= FIRST_FLOATING_TYPE and not virtual else "no",
            "light": "none" if virtual else "night",
            "ais": "real",
            "mmsi": f"{mmsi:09}",
            "aid_type": str(aid_type),
        }
        for mmsi, name, aid_type, latitude, longitude, virtual in heard
    ]
    return await import_rows(connection, rows, discovered=True, skip_bad=True)
