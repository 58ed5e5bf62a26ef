"""What was last heard of an aid's light, heel and location, and what each means as it ages."""

from typing import Literal

from msgspec import Struct

from gbe.accounting.geodesy import distance_m
from gbe.accounting.profile import Profile, Sectors
from gbe.accounting.report import Report

Light = Literal["lit", "unknown", "down", "off"]
Heel = Literal["upright", "alert", "unknown"]
Location = Literal["in", "out", "unknown"]

# What a report counts as once it is stale. While fresh it counts as itself, except that a light which
# went "off" for the day is "down" in service time. "down" is dark and failed, or dark in service hours.
_STALE_LIGHT: dict[Light, Light] = {"lit": "unknown", "unknown": "unknown", "down": "down", "off": "unknown"}
_STALE_LOCATION: dict[Location, Location] = {"in": "unknown", "out": "out", "unknown": "unknown"}
_FIXES_OUTSIDE_FOR_OUT = 3


def judge_light(sectors: Sectors, flashers: str, in_service_hours: bool) -> Light:
    """A sector is lit if any of its flashers is. The light is as bad as its worst sector."""
    light: Light = "lit"
    for sector in sectors:
        states = {flashers[place] if place < len(flashers) else "?" for place in sector}
        if "1" in states or "W" in states:
            continue
        if "?" in states:
            light = "unknown" if light == "lit" else light
        elif in_service_hours or states == {"F"}:
            return "down"
        else:
            light = "off"
    return light


def count_missing(sectors: Sectors, flashers: str) -> int:
    return sum(place >= len(flashers) or flashers[place] == "?" for sector in sectors for place in sector)


class Facts(Struct, array_like=True, gc=False):
    """Stored with each ledger, by position: add fields only at the end, with a default."""

    time: int | None = None
    arrived: int = 0
    fresh_until: int = 0
    light: Light | None = None
    light_until: int = 0
    heel: Heel = "unknown"
    heel_until: int = 0
    location: Location = "unknown"
    location_until: int = 0
    fixes_outside: int = 0
    flags: str = ""
    latitude: float | None = None
    longitude: float | None = None
    fix_time: int | None = None
    volts: float | None = None
    temperature_c: float | None = None
    heel_deg: float | None = None
    racon: str | None = None

    def take(self, report: Report, profile: Profile, in_service_hours: bool) -> None:
        self.time, self.arrived = report.time, report.arrived
        self.fresh_until = until = report.time + profile.timeout_ms
        if report.flashers is not None:
            self.light = judge_light(profile.sectors, report.flashers, in_service_hours)
            self.light_until = until
        self.heel = "unknown" if report.heel_alert is None else "alert" if report.heel_alert else "upright"
        self.heel_until, self.heel_deg = until, report.heel_deg
        if (position := self._position(report, profile)) is not None:
            self.location_until = until
            if position == "IN":
                self.location, self.fixes_outside = "in", 0
            elif position == "OUT":
                self.location = "out"
            elif self.location != "out":  # only IN ends OUT
                self.location = "unknown"
        if report.flags is not None:
            self.flags = report.flags
        if report.latitude is not None:
            self.latitude, self.longitude, self.fix_time = report.latitude, report.longitude, report.fix_time
        if report.volts is not None:
            self.volts = report.volts
        if report.temperature_c is not None:
            self.temperature_c = report.temperature_c
        if report.racon is not None:
            self.racon = report.racon

    def _position(self, report: Report, profile: Profile) -> str | None:
        if report.position is not None or not profile.floating:
            return report.position
        if report.latitude is None or report.longitude is None:
            return None
        away_m = distance_m(profile.latitude, profile.longitude, report.latitude, report.longitude)
        if away_m <= profile.guard_radius_m:
            return "IN"
        self.fixes_outside += 1
        return "OUT" if self.fixes_outside >= _FIXES_OUTSIDE_FOR_OUT else None

    def light_at(self, moment: int, in_service_hours: bool) -> Light:
        light = self.light or "unknown"
        if moment >= self.light_until:
            return _STALE_LIGHT[light]
        return "down" if light == "off" and in_service_hours else light

    def heel_at(self, moment: int) -> Heel:
        return self.heel if moment < self.heel_until else "unknown"

    def location_at(self, moment: int) -> Location:
        return self.location if moment < self.location_until else _STALE_LOCATION[self.location]

    def forget_stale_faults(self, moment: int) -> None:
        """An aid is taken out of service to be mended, so old faults do not outlast that."""
        if moment >= self.light_until and self.light is not None:
            self.light = "unknown"
        if moment >= self.location_until:
            self.location, self.fixes_outside = "unknown", 0
        if moment >= self.fresh_until:
            self.flags = ""
