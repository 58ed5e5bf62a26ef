"""A buoy or a light, with the troubles that such things have."""

import cmath
import math
import random
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from typing import Literal, NamedTuple

from astral import Observer
from astral.sun import elevation

from protocol import nmea
from protocol.status import Status

FaultKind = Literal[
    "lamp",
    "main_lamp",
    "drift",
    "storm",
    "silence",
    "no_fix",
    "low_battery",
    # Its receiver is led far away, and its verdict with it.
    "spoof",
    # It swings across the edge of its ring. A fixed light fails and recovers instead.
    "flap",
    "stuck_on",
    # These two are the controller's: its clock starts again from 2000, or its readings go out late.
    "clock_reset",
    "lag",
    # Its battery loses a little each day, or its sinker drags part of the way to the edge of its ring.
    "sinking_battery",
    "dragging",
]

_HOUR_MS = 3_600_000
_DAY_MS = 24 * _HOUR_MS
_SINKING_V_PER_DAY, _EMPTY_VOLTS = 0.08, 9.0
_METRES_PER_DEGREE = 111_320
_DRIFT_M_PER_MS = 0.000_05
_SPOOFED_BY_M = 90_000
# For each kind: the mean days between two, and the shortest and longest in hours.
_PLAUSIBLE: dict[FaultKind, tuple[float, float, float]] = {
    "lamp": (60, 4, 50),
    "main_lamp": (40, 24, 120),
    "drift": (90, 6, 40),
    "storm": (10, 2, 12),
    "silence": (8, 1, 9),
    "no_fix": (12, 0.5, 3),
    "low_battery": (70, 24, 72),
}
_AFLOAT_ONLY = ("drift", "storm", "no_fix")


class Fault(NamedTuple):
    kind: FaultKind
    began_ms: int
    ended_ms: int = 2**62


class Reading(NamedTuple):
    status: Status
    receiver_line: bytes | None


@dataclass
class SimulatedAid:
    latitude: float
    longitude: float
    floating: bool = False
    light: str = "night"
    flashers: str = "1"
    guard_radius_m: float = 50
    faults: list[Fault] = field(default_factory=list)
    # A ring that a command has set: latitude, longitude and radius. The buoy swings as before.
    guard_ring: tuple[float, float, float] | None = None
    # How long each half of a flap lasts.
    flap_s: float = 180

    def add_plausible_faults(self, start_ms: int, end_ms: int, rng: random.Random) -> None:
        for kind, (days_between, shortest_h, longest_h) in _PLAUSIBLE.items():
            if (kind in _AFLOAT_ONLY and not self.floating) or (
                kind == "main_lamp" and "|" not in self.flashers
            ):
                continue
            moment = start_ms
            while (moment := moment + round(rng.expovariate(1 / days_between) * 24 * _HOUR_MS)) < end_ms:
                began, moment = moment, moment + round(rng.uniform(shortest_h, longest_h) * _HOUR_MS)
                self.faults.append(Fault(kind, began, min(moment, end_ms)))

    def faults_at(self, moment_ms: int) -> dict[FaultKind, Fault]:
        return {fault.kind: fault for fault in self.faults if fault.began_ms <= moment_ms < fault.ended_ms}

    def read(self, moment_ms: int) -> Reading:
        faults = self.faults_at(moment_ms)
        if (flap := faults.get("flap")) and (moment_ms - flap.began_ms) // (self.flap_s * 1000) % 2 == 0:
            kind: FaultKind = "drift" if self.floating else "lamp"
            faults.setdefault(kind, Fault(kind, moment_ms))
        wobble = math.sin(moment_ms / 700_001 + self.latitude * 1000)
        volts = (10.9 if "low_battery" in faults else 12.7) + 0.3 * math.sin(
            moment_ms / _HOUR_MS * math.pi / 12
        )
        if sinking := faults.get("sinking_battery"):
            volts = max(volts - _SINKING_V_PER_DAY * (moment_ms - sinking.began_ms) / _DAY_MS, _EMPTY_VOLTS)
        position, line, heel_alert, heel_deg = "", None, None, None
        if self.floating:
            heel_alert = "storm" in faults
            heel_deg = (24 if heel_alert else 4) + 3 * wobble
            position, line = self._locate(moment_ms, faults, wobble)
        flags = "B" * ("low_battery" in faults)
        flashers = self._flashers(moment_ms, faults)
        return Reading(
            Status(moment_ms, flashers, position, volts, 6 + wobble, flags, heel_alert, heel_deg), line
        )

    def _flashers(self, moment_ms: int, faults: dict[FaultKind, Fault]) -> str:
        if self.light == "none":
            return ""
        on = (
            self.light == "always"
            or "stuck_on" in faults
            or _is_dusky(round(self.latitude), round(self.longitude), moment_ms // 60_000)
        )
        states: dict[int, str] = {}
        for sector in self.flashers.split("+"):
            numbers = [int(number) for number in sector.split("|")]
            working = [] if "lamp" in faults else numbers[("main_lamp" in faults and len(numbers) > 1) :]
            states |= {
                n: "F" if n not in working else "1" if on and n == working[0] else "0" for n in numbers
            }
        return "".join(state for _, state in sorted(states.items()))

    def _locate(self, moment_ms: int, faults: dict[FaultKind, Fault], wobble: float) -> tuple[str, bytes]:
        clock = datetime.fromtimestamp(moment_ms // 1000, UTC)
        if "no_fix" in faults:
            return "NOFIX", nmea.frame(
                "GNRMC", f"{clock:%H%M%S}.00", "V", *[""] * 6, f"{clock:%d%m%y}", "", "", "N"
            )
        away_m = self.guard_radius_m * (0.3 + 0.2 * wobble)
        bearing = moment_ms / (2 * _HOUR_MS) + self.longitude
        if dragging := faults.get("dragging"):
            # Most of the way on the first day, and never out of the ring.
            east_m = 0.48 * self.guard_radius_m * (1 - 0.2 ** ((moment_ms - dragging.began_ms) / _DAY_MS))
            place_m = complex(away_m * math.cos(bearing), away_m * math.sin(bearing) + east_m)
            away_m, bearing = cmath.polar(place_m)
        if drift := faults.get("drift"):
            away_m, bearing = self.guard_radius_m * 1.5 + (moment_ms - drift.began_ms) * _DRIFT_M_PER_MS, 1
        if "spoof" in faults:
            away_m, bearing = _SPOOFED_BY_M + 40 * wobble, math.pi * (self.latitude > 0)
        north = self.latitude + away_m * math.cos(bearing) / _METRES_PER_DEGREE
        east = self.longitude + away_m * math.sin(bearing) / _METRES_PER_DEGREE / math.cos(
            math.radians(north)
        )
        place = (*_degrees_and_minutes(north, 2, "NS"), *_degrees_and_minutes(east, 3, "EW"))
        line = nmea.frame(
            "GNRMC", f"{clock:%H%M%S}.00", "A", *place, "0.1", "", f"{clock:%d%m%y}", "", "", "A"
        )
        if self.guard_ring is None:
            return "OUT" if drift or "spoof" in faults else "IN", line
        ring_north, ring_east, radius_m = self.guard_ring
        off_centre = math.hypot(north - ring_north, (east - ring_east) * math.cos(math.radians(north)))
        return "OUT" if off_centre * _METRES_PER_DEGREE > radius_m else "IN", line


def _degrees_and_minutes(degrees: float, digits: int, sides: str) -> tuple[str, str]:
    whole, minutes = divmod(round(abs(degrees) * 60, 4), 60)
    return f"{whole:0{digits}.0f}{minutes:07.4f}", sides[degrees < 0]


@lru_cache(maxsize=1024)
def _is_dusky(latitude: int, longitude: int, minute: int) -> bool:
    """A daylight switch acts around sunset, well before the light is owed."""
    return elevation(Observer(latitude, longitude), datetime.fromtimestamp(minute * 60, UTC)) < 1
