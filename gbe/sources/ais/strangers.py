"""Aids that are heard on AIS and are not in the register, and adopting them."""

from collections import OrderedDict, deque
from collections.abc import Iterable
from statistics import mode
from typing import Any

from gbe.register.importing import import_rows
from gbe.sources.ais.sightings import Sightings
from gbe.store.connection import AnyConnection, MillisecondConnection
from gbe.store.journal import COPY_WINDOW_MS
from gbe.tables.plan import Plan
from protocol.ais.messages import FIRST_FLOATING_TYPE, AidMessage, AidReport
from protocol.ais.weather import Weather

_REMEMBERED_AIDS = 50_000
_REMEMBERED_REPORTS = 9
_MAX_MMSI = 999_999_999
_SAVED_AT_ONCE = 100


class Stranger:
    __slots__ = (
        "_gap_ms",
        "_reported",
        "first_heard",
        "last_heard",
        "messages",
        "mmsi",
        "reports",
        "sightings",
    )

    def __init__(self, mmsi: int, moment: int) -> None:
        self.mmsi = mmsi
        self.first_heard = self.last_heard = moment
        self.messages = 0
        self.reports: deque[AidReport] = deque(maxlen=_REMEMBERED_REPORTS)
        self.sightings = Sightings()
        self._reported: int | None = None
        self._gap_ms: int | None = None

    def note_report(self, report: AidReport, moment: int) -> None:
        if self._reported is None:
            self._reported = moment
        elif abs(moment - self._reported) > COPY_WINDOW_MS:  # or it is the same report on the other channel
            self._reported, self._gap_ms = moment, abs(moment - self._reported)
        self.reports.append(report)
        self.sightings.add(report, moment, self._gap_ms)

    @property
    def confirmed(self) -> bool:
        """Whether it has been heard twice. A corrupt payload with a good checksum can invent an MMSI once."""
        return self.messages >= 2 and 0 < self.mmsi <= _MAX_MMSI

    def row(self) -> tuple[Any, ...]:
        """Its row for gbe_store.heard_aid. It has the commonest values, so one bad message cannot decide."""
        names = [report.name for report in self.reports if report.name]
        whole = [report for report in self.reports if not report.abridged]
        place = self.sightings.place()
        return (
            self.mmsi,
            mode(names) if names else None,
            mode(report.aid_type for report in whole) if whole else None,
            *((place.latitude, place.longitude) if place else (None, None)),
            mode(report.virtual for report in whole) if whole else False,
            self.first_heard,
            self.last_heard,
            self.sightings.interval_s(),
            self.sightings.encode(),
        )


class Strangers:
    def __init__(self) -> None:
        self.by_mmsi: OrderedDict[int, Stranger] = OrderedDict()
        self._unsaved: dict[int, Stranger] = {}

    def note(self, message: AidMessage, moment: int) -> None:
        if isinstance(message, Weather):  # base stations send it too, so it shows no aid
            return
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
            stranger.note_report(message, moment)
        if stranger.confirmed:
            self._unsaved[message.mmsi] = stranger

    async def save(self, connection: MillisecondConnection) -> None:
        """Adds to what earlier runs and replays have heard."""
        while self._unsaved:
            some = dict(self._unsaved.popitem() for _ in range(min(_SAVED_AT_ONCE, len(self._unsaved))))
            async with connection.transaction():
                for mmsi, stored in await connection.fetch(
                    "select * from gbe_store.take_sightings($1)", list(some)
                ):
                    some[mmsi].sightings.merge(Sightings.decode(stored))
                rows = [stranger.row() for stranger in some.values()]
                await connection.execute("select gbe_store.save_heard($1)", rows)


async def adopt(connection: AnyConnection, mmsis: Iterable[int]) -> Plan:
    """Registers those of these heard aids that have given a position. Each gets its MMSI as its number."""
    heard = await connection.fetch(
        """select mmsi, name, aid_type, latitude, longitude, virtual, interval_s from gbe.heard_aids
           where mmsi = any ($1) and latitude is not null order by mmsi""",
        list(mmsis),
    )
    rows = [
        {
            "number": f"{mmsi:09}",
            "name": name or "",
            "latitude": f"{latitude:.6f}",
            "longitude": f"{longitude:.6f}",
            "floating": "yes" if (aid_type or 0) >= FIRST_FLOATING_TYPE and not virtual else "no",
            "light": "none" if virtual else "night",
            "ais": "real",
            "mmsi": f"{mmsi:09}",
            "aid_type": "" if aid_type is None else str(aid_type),
            "interval_s": str(interval_s or ""),
        }
        for mmsi, name, aid_type, latitude, longitude, virtual, interval_s in heard
    ]
    return await import_rows(connection, rows, discovered=True, skip_bad=True)
