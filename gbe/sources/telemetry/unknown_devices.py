"""Devices that report, and whose serial is not that of exactly one aid."""

from collections import OrderedDict, defaultdict

from gbe.sources.telemetry.mapping import MappedMessage
from gbe.store.connection import MillisecondConnection

# For each source, in memory and in the database. Those that have been quiet longest give way.
MOST_LISTED = 1000

# As gbe_store.heard_device.
_Row = tuple[str, str, float | None, float | None, int, int]


class UnknownDevices:
    def __init__(self) -> None:
        self._unsaved: dict[str, OrderedDict[str, _Row]] = defaultdict(OrderedDict)

    def note(self, source: str, reading: MappedMessage, moment: int) -> None:
        devices, device = self._unsaved[source], reading.device.lower()
        _, _, north, east, first, last = devices.pop(device, (source, device, None, None, moment, moment))
        if reading.latitude or reading.longitude:
            north, east = reading.latitude, reading.longitude
        devices[device] = (source, device, north, east, min(first, moment), max(last, moment))
        if len(devices) > MOST_LISTED:
            devices.popitem(last=False)

    async def save(self, connection: MillisecondConnection) -> None:
        for source in list(self._unsaved):
            rows = list(self._unsaved.pop(source).values())
            await connection.execute("select gbe_store.save_heard_devices($1, $2)", rows, MOST_LISTED)
