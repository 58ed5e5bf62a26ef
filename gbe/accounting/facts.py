"""What was last heard of an aid's light, heel and location, and what each means as it ages."""

from typing import Literal

from msgspec import Struct

from gbe.accounting.evidence import FIXES_IN_A_ROW, Doubt, Fix, doubt_after, is_astray, is_no_place
from gbe.accounting.flashers import Light, judge_light, name_ailments
from gbe.accounting.profile import Profile
from gbe.accounting.report import CONTROLLER_STATUS, TELEMETRY, Report
from gbe.accounting.twilight import sun_height_deg

Heel = Literal["upright", "alert", "unknown"]
Location = Literal["in", "out", "unknown"]

# What a report counts as once it is stale. While fresh it counts as itself, except that a light which
# went "off" for the day is "down" in service time. "down" is dark and failed, or dark in service hours.
_STALE_LIGHT: dict[Light, Light] = {"lit": "unknown", "unknown": "unknown", "down": "down", "off": "unknown"}
_STALE_LOCATION: dict[Location, Location] = {"in": "unknown", "out": "out", "unknown": "unknown"}
BROAD_DAY_DEG = 6
BURNING_MS = 3_600_000

# What became of a report's fix, where that is worth counting.
Finding = Literal["doubted", "outside"] | None


class Claim(Struct, frozen=True, array_like=True, gc=False):
    """A fault that one source has reported. While it is fresh, no other source can call it off."""

    source: int
    since: int
    until: int
    detail: str = ""


def _claims_after(claims: tuple[Claim, ...], report: Report, until: int | None) -> tuple[Claim, ...]:
    """The report's source renews its claim up to `until`, or withdraws it."""
    since = next((claim.since for claim in claims if claim.source == report.source), report.time)
    others = tuple(claim for claim in claims if claim.source != report.source)
    return others if until is None else (*others, Claim(report.source, since, until))


def _fresh(claims: tuple[Claim, ...], moment: int) -> tuple[Claim, ...]:
    return tuple(claim for claim in claims if moment < claim.until)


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
    down_claims: tuple[Claim, ...] = ()
    out_claims: tuple[Claim, ...] = ()
    # Which flashers were at fault when the light was last down.
    down_detail: str = ""
    degraded: Claim | None = None
    lit_by_day_since: int | None = None
    burning: bool = False
    # `latitude` and `longitude` are those of the last believed fix, which was first reported at this time.
    believed_at: int | None = None
    doubt: Doubt | None = None
    fixes_astray: int = 0
    tracker_fix_time: int = 0

    def take(
        self, report: Report, profile: Profile, in_service_hours: bool, confirmed: bool = False
    ) -> Finding:
        """`confirmed` is for a fix that an operator has vouched for."""
        self.time, self.arrived = report.time, report.arrived
        self.fresh_until = until = report.time + profile.timeout_ms
        if report.flashers is not None:
            self._take_light(report, report.flashers, profile, in_service_hours)
        self.heel = "unknown" if report.heel_alert is None else "alert" if report.heel_alert else "upright"
        self.heel_until, self.heel_deg = until, report.heel_deg
        if report.flags is not None:
            self.flags = report.flags
        if report.volts is not None:
            self.volts = report.volts
        if report.temperature_c is not None:
            self.temperature_c = report.temperature_c
        if report.racon is not None:
            self.racon = report.racon
        if report.latitude is not None and report.longitude is not None:
            fix = Fix(report.latitude, report.longitude, report.time)
            if report.source == TELEMETRY and report.fix_time is not None:
                return self._take_trackers_fix(
                    report, fix, min(report.fix_time, report.time), profile, confirmed
                )
            return self._take_fix(report, fix, profile, confirmed)
        if report.position is not None:
            # A verdict is no better than the receiver that it comes from.
            self._take_verdict(report, "NOFIX" if self.doubts_at(report.time) else report.position)
        return None

    def _take_light(self, report: Report, flashers: str, profile: Profile, in_service_hours: bool) -> None:
        light = judge_light(profile.sectors, flashers, in_service_hours)
        if light == "down" or self.down_claims:
            until = self.fresh_until if light == "down" else None
            self.down_claims = _claims_after(_fresh(self.down_claims, report.time), report, until)
        if light == "down":
            self.down_detail, self.degraded = name_ailments(profile.sectors, flashers), None
        elif light == "lit":
            self._note_ailments(report, name_ailments(profile.sectors, flashers))
        if report.source == CONTROLLER_STATUS:
            self._note_burning(report.time, light, profile, in_service_hours)
        self.light, self.light_until = light, self.fresh_until

    def _note_ailments(self, report: Report, ailments: str) -> None:
        """Only a light that shows on sound flashers ends it, so three nights on the standby are one alarm."""
        if ailments:
            self.degraded = Claim(report.source, report.time, self.fresh_until, ailments)
        elif self.degraded and (self.degraded.source == report.source or self.degraded.until <= report.time):
            self.degraded = None

    def _note_burning(self, moment: int, light: Light, profile: Profile, in_service_hours: bool) -> None:
        """Only a dark light ends it, so a stuck daylight switch is one alarm."""
        if light in ("off", "down") or profile.light != "night":
            self.lit_by_day_since, self.burning = None, False
        elif (
            light == "unknown"
            or in_service_hours
            or sun_height_deg(profile.latitude, profile.longitude, moment) <= BROAD_DAY_DEG
        ):
            self.lit_by_day_since = None
        elif self.lit_by_day_since is None or moment > self.light_until:
            self.lit_by_day_since = moment
        elif moment - self.lit_by_day_since >= BURNING_MS:
            self.burning = True

    def _take_trackers_fix(
        self, report: Report, fix: Fix, fix_time: int, profile: Profile, confirmed: bool
    ) -> Finding:
        """A tracker without a fix repeats its last, which says nothing of where it is now."""
        stale_at = fix_time + profile.timeout_ms
        if fix_time <= self.tracker_fix_time or stale_at <= report.time:
            return None
        self.tracker_fix_time = fix_time
        finding = self._take_fix(report, fix, profile, confirmed)
        self.location_until = min(self.location_until, stale_at)
        return finding

    def _take_fix(self, report: Report, fix: Fix, profile: Profile, confirmed: bool) -> Finding:
        if not profile.floating:
            if not is_no_place(fix):
                self._believe(report, fix)
            if report.position is not None:
                self._take_verdict(report, report.position)
            return None
        believed = self.believed_fix
        self.doubt = doubt_after(fix, None if confirmed else believed, self.doubt, profile)
        if self.doubt is not None:
            self._withdraw_fooled_claims(believed, report.source)
            self._take_verdict(report, "NOFIX")
            return "doubted"
        self._believe(report, fix)
        away_m, verdict = fix.metres_to(profile), report.position
        outside = away_m > profile.guard_radius_m
        self.fixes_astray = self.fixes_astray + 1 if is_astray(away_m, profile) else 0
        self.fixes_outside = self.fixes_outside + 1 if outside and verdict != "IN" else 0
        if verdict is None:
            verdict = "OUT" if self.fixes_outside >= FIXES_IN_A_ROW else None if outside else "IN"
        if verdict is not None:
            self._take_verdict(report, verdict)
        return "outside" if outside else None

    def _believe(self, report: Report, fix: Fix) -> None:
        said = fix.latitude, fix.longitude, report.fix_time
        if report.fix_time is None or said != (self.latitude, self.longitude, self.fix_time):
            self.latitude, self.longitude, self.fix_time = said
            self.believed_at = fix.time

    def _withdraw_fooled_claims(self, believed: Fix | None, source: int) -> None:
        """A second kind of message, which carries no fix, can be the first to pass on a fooled verdict."""
        if believed is None or self.fixes_outside or self.fixes_astray >= FIXES_IN_A_ROW:
            return
        kept = tuple(
            claim for claim in self.out_claims if claim.since <= believed.time or claim.source == source
        )
        if self.out_claims and not kept:
            self.location = "unknown"
        self.out_claims = kept

    def _take_verdict(self, report: Report, verdict: str) -> None:
        self.location_until = self.fresh_until
        claims = self.out_claims
        if claims and (verdict == "IN" or self.location != "out"):
            claims = _fresh(claims, report.time)
        # Only IN ends OUT, so a source that has lost its fix stands by what it said.
        stands_by = verdict == "OUT" or (verdict != "IN" and any(c.source == report.source for c in claims))
        if stands_by or self.out_claims:
            self.out_claims = _claims_after(claims, report, self.fresh_until if stands_by else None)
        if stands_by or self.fixes_astray >= FIXES_IN_A_ROW:
            self.location = "out"
        elif verdict == "IN":
            self.location = "in"
        elif self.location != "out":
            self.location = "unknown"

    @property
    def believed_fix(self) -> Fix | None:
        if self.latitude is None or self.longitude is None:
            return None
        return Fix(self.latitude, self.longitude, self.believed_at or self.fix_time or self.time or 0)

    def doubts_at(self, moment: int) -> bool:
        return self.doubt is not None and moment < self.doubt.fresh_until

    def light_at(self, moment: int, in_service_hours: bool) -> Light:
        light = self.light or "unknown"
        if self.down_claims and _fresh(self.down_claims, moment):
            return "down"
        if moment >= self.light_until:
            return _STALE_LIGHT[light]
        return "down" if light == "off" and in_service_hours else light

    def heel_at(self, moment: int) -> Heel:
        return self.heel if moment < self.heel_until else "unknown"

    def location_at(self, moment: int) -> Location:
        if self.out_claims and _fresh(self.out_claims, moment):
            return "out"
        return self.location if moment < self.location_until else _STALE_LOCATION[self.location]

    def forget_stale_faults(self, moment: int) -> None:
        """An aid is taken out of service to be mended, so old faults do not outlast that."""
        if moment >= self.light_until and self.light is not None:
            self.light, self.degraded, self.burning = "unknown", None, False
        if moment >= self.location_until:
            self.location, self.fixes_outside, self.fixes_astray = "unknown", 0, 0
            self.out_claims, self.doubt = (), None
        if moment >= self.fresh_until:
            self.flags = ""
