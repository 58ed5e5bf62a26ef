"""The router's decisions in one place: what goes out next, and what each thing heard means.

There is no socket or clock here. Time is passed in.
"""

from collections.abc import Callable, Sequence

import structlog

from gbe.router.air import Air, Moment, Request, SlotBudget
from gbe.router.hazards import Hazards
from gbe.router.reports import Reports
from gbe.router.safety import Safety
from gbe.router.stations import Station
from gbe.router.weather import WeatherReports
from gbe.settings.ais import AisRouterSettings
from protocol import snme
from protocol.ais import encoding, framing
from protocol.ais.framing import Heard, Receiver
from protocol.ais.messages import AidReport, ShipPosition
from protocol.ais.weather import Weather
from protocol.nmea import ProtocolError

log = structlog.get_logger()

_MAX_ODD_MMSIS = 1000
# Enough to read what piled up in the sockets while the process stood still.
_CATCH_UP_S = 1


class Dispatcher:
    def __init__(
        self, settings: AisRouterSettings, stations: Sequence[Station], mirror: Callable[[bytes], object]
    ) -> None:
        air = Air(stations, SlotBudget(settings.max_slots_per_minute), mirror)
        self._longest_stall_s = max(settings.max_wait_s, 10)
        self._reports = Reports(settings, air)
        self._hazards = Hazards(settings)
        self._safety = Safety(settings, air, self._hazards)
        self._weather = WeatherReports(settings, air)
        self._receivers: dict[Station, Receiver] = {}
        self._safety_held_back = False
        self._odd_mmsis: set[int] = set()
        self._awake_at_s: float | None = None
        self._stale_until_s = float("-inf")

    def submit(self, aton: snme.Aton, reply: Callable[[snme.Sentence], None], now: Moment) -> None:
        if self._catching_up(now):
            reply(snme.Nack(aton.id, "the router stood still, so this SNME may be old"))
            return
        request = Request(aton, reply, now.steady_s)
        try:
            self._reports.add(request, now)
        except ProtocolError as error:
            reply(snme.Nack(aton.id, error.reason))
            return
        self._warn_of_odd_mmsi(aton)
        self._hazards.update(request)
        if self._reports.send(now, urgent=True) and not self._safety_held_back:
            self._reports.send(now, urgent=False)

    def submit_weather(self, weather: snme.WeatherReport, now: Moment) -> None:
        try:
            if not self._catching_up(now):
                self._weather.add(weather, now)
        except ProtocolError as error:
            # Its aid's ATON sentence has the same fault, and that is refused aloud.
            log.debug("weather ignored", reason=error.reason)

    def tick(self, now: Moment) -> None:
        """Expires what is overdue, and sends what is due. Call it several times a second."""
        self._catching_up(now)
        self._awake_at_s = now.steady_s
        self._hazards.expire(now.steady_s)
        self._reports.expire(now)
        self._safety.expire(now)
        self._weather.expire(now)
        self._safety_held_back = not (self._reports.send(now, urgent=True) and self._safety.send(now))
        if not self._safety_held_back and self._reports.send(now, urgent=False):
            self._weather.send(now)

    def station_said(self, station: Station, line: bytes, now: Moment) -> None:
        if abk := encoding.parse_abk(line):
            self._safety.answered(station, abk, now)
            return
        if station not in self._receivers:
            self._receivers[station] = Receiver()
        try:
            heard = self._receivers[station].read(line)
        except ProtocolError:
            return
        if heard:
            station.note_life()
            self.heard(heard, now, station)

    def heard(self, heard: Heard, now: Moment, station: Station | None = None) -> None:
        match heard.message:
            case ShipPosition(mmsi, position) if position:
                self._hazards.ship_seen(mmsi, position, now.steady_s)
            case AidReport() if _was_on_the_air(heard):
                self._reports.heard(heard.message, heard.own, station, now)
            case Weather() if (heard.own or station is None) and _was_on_the_air(heard):
                self._weather.heard(heard.message)

    def stop(self) -> None:
        self._reports.refuse_all("the router is stopping")

    def _catching_up(self, now: Moment) -> bool:
        """Whether the router has just woken from a stall. An SNME has no time, so one read now may be old."""
        if self._awake_at_s is not None and now.steady_s - self._awake_at_s > self._longest_stall_s:
            self._stale_until_s = now.steady_s + _CATCH_UP_S
        return now.steady_s < self._stale_until_s

    def _warn_of_odd_mmsi(self, aton: snme.Aton) -> None:
        digits, mark = f"{aton.mmsi:09}", "6" if aton.virtual else "1"
        usual = digits.startswith("99") and digits[5] == mark
        if not usual and aton.mmsi not in self._odd_mmsis and len(self._odd_mmsis) < _MAX_ODD_MMSIS:
            self._odd_mmsis.add(aton.mmsi)
            log.warning("unusual MMSI for this kind of aid", mmsi=digits, expected=f"99MID{mark}xxx")


def _was_on_the_air(heard: Heard) -> bool:
    """Whether a message was transmitted. A VDO without a channel only shows what a station has stored."""
    fragment = framing.parse(heard.sentences[0])
    return not heard.own or bool(fragment and fragment.channel)
