"""Sending message 8 with an aid's weather. It goes only when nothing else waits, to one station, and gets no answer."""

from typing import cast

from gbe.router.air import Air, Moment, other_channel
from gbe.router.stations import covering
from gbe.settings.ais import AisRouterSettings
from protocol import snme
from protocol.ais import encoding, messages
from protocol.ais.encoding import Packed
from protocol.ais.messages import Position
from protocol.ais.weather import Weather

_MAX_REMEMBERED_AIDS = 200_000


class WeatherReports:
    def __init__(self, settings: AisRouterSettings, air: Air) -> None:
        self._settings = settings
        self._air = air
        # By MMSI, oldest first: the message, its place, and when it came.
        self._waiting: dict[int, tuple[Packed, Position, float]] = {}
        # By payload, oldest first: the sentences, and when a station was given them.
        self._unconfirmed: dict[bytes, tuple[bytes, float]] = {}
        self._last_channel: dict[int, str] = {}

    def add(self, weather: snme.WeatherReport, now: Moment) -> None:
        """Queues it in place of its aid's last. Raises ProtocolError if no message can be made of it."""
        packed = encoding.weather_report(weather, self._settings.repeat_indicator)
        self._waiting.pop(weather.mmsi, None)
        self._waiting[weather.mmsi] = packed, Position(weather.latitude, weather.longitude), now.steady_s

    def send(self, now: Moment) -> None:
        for mmsi, (packed, place, _) in list(self._waiting.items()):
            stations = covering(self._air.stations, place, now.steady_s)
            station = next((station for station in stations if station.outlet.connected), None)
            if station and not self._air.budget.take(packed.slots, now.steady_s):
                return
            del self._waiting[mmsi]
            if len(self._last_channel) >= _MAX_REMEMBERED_AIDS:
                self._last_channel.clear()
            channel = self._last_channel[mmsi] = other_channel(self._last_channel.get(mmsi, "B"))
            if station is None or not station.outlet.write(station.vdm(packed, channel)):
                continue
            if station.confirms:
                payload = cast(Weather, messages.decode(packed.data.encode(), packed.fill_bits)).payload
                self._unconfirmed[payload] = encoding.vdm(packed, channel), now.steady_s
            else:
                self._air.mirror(encoding.vdm(packed, channel))

    def expire(self, now: Moment) -> None:
        oldest_s = now.steady_s - self._settings.max_wait_s
        self._waiting = {mmsi: entry for mmsi, entry in self._waiting.items() if entry[2] >= oldest_s}
        oldest_s = now.steady_s - self._settings.confirm_timeout_s
        self._unconfirmed = {key: entry for key, entry in self._unconfirmed.items() if entry[1] >= oldest_s}

    def heard(self, message: Weather) -> None:
        """The monitor output shows a message once it is known to have been on the air."""
        if sent := self._unconfirmed.pop(message.payload, None):
            self._air.mirror(sent[0])
