"""The newest weather readings of the aids whose weather is broadcast."""

from gbe.accounting.report import Session
from gbe.store.aids import Aid
from protocol.snme import WEATHER_NAMES, Aton, WeatherReport

# Older weather would mislead, however seldom its aid reports.
_OLDEST_MS = 3_600_000


class LatestWeather:
    def __init__(self) -> None:
        # By aid and by name: when the reading was taken, and its value.
        self._readings: dict[int, dict[str, tuple[int, float]]] = {}

    def take(self, aid: Aid, session: Session) -> None:
        if not aid.ais_weather:
            return
        held = self._readings.setdefault(aid.id, {})
        for report in session.reports:
            for name, value in (report.readings or {}).items():
                # A reading from the future was timed by a wrong clock, and would keep every later one out.
                if name in WEATHER_NAMES and (
                    name not in held or not report.time < held[name][0] <= session.arrived
                ):
                    held[name] = report.time, value

    def sentence(self, aid: Aid, aton: Aton, now: int) -> WeatherReport | None:
        """To follow `aton`. Each reading ages by itself, and the message has the time of its oldest."""
        if not (aid.ais_weather and aid.ais == "synthetic"):
            return None
        since = now - min(aid.profile.timeout_ms, _OLDEST_MS)
        fresh = {
            name: held for name, held in self._readings.get(aid.id, {}).items() if since < held[0] <= now
        }
        if not fresh:
            return None
        observed = min(moment for moment, _ in fresh.values())
        readings = {name: value for name, (_, value) in fresh.items()}
        return WeatherReport(aton.mmsi, aton.latitude, aton.longitude, observed, readings)
