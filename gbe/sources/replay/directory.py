"""Which aid a serial or an MMSI stood for at a given moment."""

from collections import defaultdict
from typing import NamedTuple, Self

from gbe.accounting.history import History
from gbe.accounting.profile import Profile
from gbe.store.aids import read_aids
from gbe.store.connection import MillisecondConnection
from gbe.store.fittings import Fitting, holders_at

_HOLDERS = """
    select serial, mmsi, valid_from, valid_until, aton_id, ais
    from (select *, lead(valid_from, 1, 'infinity') over (partition by aton_id order by valid_from) as valid_until
          from gbe_store.aton_history) h
    where not retired
"""


class Holder(NamedTuple):
    valid_from: int
    valid_until: int
    aton_id: int
    ais: str | None


class Directory:
    def __init__(self) -> None:
        self._holders: dict[str | int, list[Holder]] = defaultdict(list)
        # For a telemetry device's serial in lower case, the fittings of each aid that has had it.
        self._fittings: dict[str, dict[int, tuple[Fitting, ...]]] = defaultdict(dict)
        # Those whose reports are read by their entry: real AIS aids, and those of the telemetry source.
        self.real_aids: dict[int, History] = {}

    @classmethod
    async def read(cls, connection: MillisecondConnection, telemetry_source: str | None = None) -> Self:
        directory = cls()
        real = set()
        for serial, mmsi, *rest in await connection.fetch(_HOLDERS):
            holder = Holder(*rest)
            for name in (serial, mmsi):
                if name is not None:
                    directory._holders[name].append(holder)
            is_device = telemetry_source and (serial or "").lower().startswith(f"{telemetry_source.lower()}:")
            if is_device or holder.ais == "real":
                real.add(holder.aton_id)
        async for aids in read_aids(connection, real):
            directory.real_aids |= {aid.id: aid.history for aid in aids}
            for aid in aids:
                for fitting in aid.fittings:
                    directory._fittings[fitting.serial][aid.id] = aid.fittings
        # An aid's first entry holds for all earlier time, but not against one that really had the serial then.
        for holders in directory._holders.values():
            holders.sort(key=lambda holder: holder.valid_until)
        return directory

    def holder(self, serial_or_mmsi: str | int, moment: int) -> Holder | None:
        for holder in self._holders.get(serial_or_mmsi, ()):
            if holder.valid_from <= moment < holder.valid_until:
                return holder
        return None

    def device_holders(self, serial: str, moment: int) -> list[int]:
        """The ids of the aids that had it in any letter case."""
        return holders_at(self._fittings.get(serial.lower(), {}), serial.lower(), moment)

    def profile(self, aton_id: int, moment: int) -> Profile:
        return self.real_aids[aton_id].profile_at(moment)[0]
