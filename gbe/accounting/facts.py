"""What was last heard of each of an aid's functions. A report changes only what it speaks of."""

from typing import Literal

from msgspec import Struct

from gbe.accounting.claims import (
    Claim,
    Fact,
    aged,
    claims_after,
    flag_claims_after,
    fresh,
    fresh_claims_after,
)
from gbe.accounting.evidence import FIXES_IN_A_ROW, Doubt, Fix, doubt_after, is_astray, is_no_place
from gbe.accounting.flashers import Light, judge_light, name_ailments
from gbe.accounting.functions import HEEL, LIGHT, LOCATION, READERS, Function, FunctionState
from gbe.accounting.profile import Profile
from gbe.accounting.report import CONTROLLER_STATUS, TELEMETRY, Report
from gbe.accounting.twilight import sun_height_deg

Heel = Literal["upright", "alert", "unknown"]
Location = Literal["in", "out", "unknown"]

BROAD_DAY_DEG = 6
BURNING_MS = 3_600_000

# What became of a report's fix, where that is worth counting.
Finding = Literal["doubted", "outside"] | None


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
    heel_claims: tuple[Claim, ...] = ()
    flag_claims: tuple[Claim, ...] = ()
    # The fields that could not be read in a source's newest report.
    dropped: Claim | None = None
    # By the name of each other function that the aid has spoken of. Copies share it, so it is never changed in place.
    others: dict[str, Fact] | None = None

    def take(
        self, report: Report, profile: Profile, in_service_hours: bool, confirmed: bool = False
    ) -> Finding:
        """Takes a report in, and says what became of its fix. `confirmed` means that an operator vouches for it."""
        self.time, self.arrived = report.time, report.arrived
        self.fresh_until = until = report.time + profile.timeout_ms
        if report.flashers is not None:
            self._take_light(report, report.flashers, profile, in_service_hours)
        # A controller's status has a field for the heel, so a blank one says that it is not known.
        if report.heel_alert is not None or report.source == CONTROLLER_STATUS:
            self.heel = (
                "unknown" if report.heel_alert is None else "alert" if report.heel_alert else "upright"
            )
            self.heel_until, self.heel_deg = until, report.heel_deg
            self.heel_claims = fresh_claims_after(self.heel_claims, report, self.heel == "alert", until)
        elif report.heel_deg is not None:
            self.heel_deg = report.heel_deg
        for function, read in READERS:
            if (state := read(report)) is not None:
                self._take_other(function, state, report)
        if report.flags is not None and (report.flags or self.flags):
            self.flag_claims = flag_claims_after(self.flag_claims, report, until)
            self.flags = "".join(dict.fromkeys("".join(claim.detail for claim in self.flag_claims)))
        if report.dropped:
            self.dropped = Claim(report.source, report.time, until, report.dropped)
        elif self.dropped and (self.dropped.source == report.source or self.dropped.until <= report.time):
            self.dropped = None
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

    def _take_other(self, function: Function, state: FunctionState, report: Report) -> None:
        before = self.others.get(function.name) if self.others else None
        if before is not None or state != "unknown":
            claims = fresh_claims_after(
                before.claims if before else (), report, state == "down", self.fresh_until
            )
            self.others = {**(self.others or {}), function.name: Fact(state, self.fresh_until, claims)}

    def _take_light(self, report: Report, flashers: str, profile: Profile, in_service_hours: bool) -> None:
        if report.source == TELEMETRY:  # a device speaks for the whole light, however many flashers it has
            flashers = flashers[:1] * sum(map(len, profile.sectors))
        light = judge_light(profile.sectors, flashers, in_service_hours)
        self.down_claims = fresh_claims_after(self.down_claims, report, light == "down", self.fresh_until)
        if light == "down":
            self.down_detail, self.degraded = name_ailments(profile.sectors, flashers), None
        elif light == "lit":
            self._note_ailments(report, name_ailments(profile.sectors, flashers))
        if report.source == CONTROLLER_STATUS:
            self._note_burning(report.time, light, profile, in_service_hours)
        self.light, self.light_until = light, self.fresh_until

    def _note_ailments(self, report: Report, ailments: str) -> None:
        """Notes faulty flashers. Only a light on sound ones ends that, so three nights on the standby are one alarm."""
        if ailments:
            self.degraded = Claim(report.source, report.time, self.fresh_until, ailments)
        elif self.degraded and (self.degraded.source == report.source or self.degraded.until <= report.time):
            self.degraded = None

    def _note_burning(self, moment: int, light: Light, profile: Profile, in_service_hours: bool) -> None:
        """Notes a night light that burns by day. Only going dark ends that, so a stuck switch is one alarm."""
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
        """Takes a fix only if it is new and fresh, because a tracker that has none repeats its last."""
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
        away_m, error_m, ring_m = fix.metres_to(profile), report.accuracy_m or 0, profile.guard_radius_m
        outside, inside = away_m - error_m > ring_m, away_m + error_m <= ring_m
        if error_m > ring_m and not outside:  # too coarse to tell anything
            return None
        # A fix in the ring is believed whatever came before it, so nearly all are spared the comparison.
        self.doubt = doubt_after(fix, None if confirmed or inside else self.believed_fix, self.doubt, profile)
        if self.doubt is not None:
            self._withdraw_fooled_claims(self.believed_fix, report.source)
            self._take_verdict(report, "NOFIX")
            return "doubted"
        self._believe(report, fix)
        verdict = report.position
        self.fixes_astray = self.fixes_astray + 1 if is_astray(away_m - error_m, profile) else 0
        self.fixes_outside = 0 if inside or verdict == "IN" else self.fixes_outside + outside
        if verdict is None:
            verdict = "IN" if inside else "OUT" if outside and self.fixes_outside >= FIXES_IN_A_ROW else None
        if verdict is not None:
            self._take_verdict(report, verdict)
        return "outside" if outside else None

    def _believe(self, report: Report, fix: Fix) -> None:
        said = fix.latitude, fix.longitude, report.fix_time
        if report.fix_time is None or said != (self.latitude, self.longitude, self.fix_time):
            self.latitude, self.longitude, self.fix_time = said
            self.believed_at = fix.time

    def _withdraw_fooled_claims(self, believed: Fix | None, source: int) -> None:
        """Drops other sources' OUT since the last believed fix: a message without a fix may rest on the false one."""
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
            claims = fresh(claims, report.time)
        # Only IN ends OUT, so a source that has lost its fix stands by what it said.
        stands_by = verdict == "OUT" or (verdict != "IN" and any(c.source == report.source for c in claims))
        if stands_by or self.out_claims:
            self.out_claims = claims_after(claims, report, self.fresh_until if stands_by else None)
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
        """A light that went off for the day is down if service time begins while that report is fresh."""
        if self.down_claims and fresh(self.down_claims, moment):
            return "down"
        light: Light = aged(LIGHT, self.light or "unknown", self.light_until, moment)
        return "down" if light == "off" and in_service_hours else light

    def heel_at(self, moment: int) -> Heel:
        if self.heel_claims and fresh(self.heel_claims, moment):
            return "alert"
        return aged(HEEL, self.heel, self.heel_until, moment)

    def location_at(self, moment: int) -> Location:
        if self.out_claims and fresh(self.out_claims, moment):
            return "out"
        return aged(LOCATION, self.location, self.location_until, moment)

    def other_at(self, function: Function, moment: int) -> FunctionState | None:
        """The state of one of the other functions, or None if the aid has never spoken of it."""
        if self.others is None or (fact := self.others.get(function.name)) is None:
            return None
        if fact.claims and fresh(fact.claims, moment):
            return "down"
        return aged(function, fact.state, fact.until, moment)

    def expiries(self) -> list[int]:
        """The moments at which a fact or a claim goes stale."""
        moments = [self.light_until, self.heel_until, self.location_until]
        claims = self.down_claims + self.out_claims + self.heel_claims
        if self.others:
            for fact in self.others.values():
                moments.append(fact.until)
                claims += fact.claims
        return [*moments, *(claim.until for claim in claims)] if claims else moments

    def forget_stale_faults(self, moment: int) -> None:
        """Forgets trouble whose reports are stale, because an aid is taken out of service to be mended."""
        if moment >= self.light_until and self.light is not None:
            self.light, self.degraded, self.burning = "unknown", None, False
        if moment >= self.location_until:
            self.location, self.fixes_outside, self.fixes_astray = "unknown", 0, 0
            self.out_claims, self.doubt = (), None
        if moment >= self.fresh_until:
            self.flags, self.flag_claims, self.dropped = "", (), None
        if self.others:
            self.others = {
                name: fact if moment < fact.until else Fact("unknown", fact.until, fact.claims)
                for name, fact in self.others.items()
            }
