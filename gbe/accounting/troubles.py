"""Each thing that someone must look at, by its kind, with the words that tell what it is."""

from datetime import UTC, datetime, tzinfo

from gbe.accounting.condition import Condition
from gbe.accounting.episodes import troubles
from gbe.accounting.evidence import FIXES_IN_A_ROW
from gbe.accounting.facts import Facts
from gbe.accounting.forecasts import forecast_warnings
from gbe.accounting.functions import FUNCTIONS, REPORTED_FAULT
from gbe.accounting.geodesy import spell_course
from gbe.accounting.profile import Profile
from gbe.accounting.reported import Fault
from gbe.accounting.state import State

_UNITS_S = (("years", 31_557_600), ("days", 86_400), ("h", 3600), ("min", 60))


def measured_kinds(state: State, condition: Condition, profile: Profile) -> list[str]:
    """The kinds of trouble that the aid's own reports and sessions show."""
    facts = state.facts
    kinds = troubles(condition, facts.flags, state.ongoing)
    if state.wrong_clock:
        kinds.append("wrong_clock")
    if state.unreadable or facts.dropped:
        kinds.append("unreadable_status")
    if condition.in_contact and _talks_without_news(state, profile):
        kinds.append("no_report")
    if facts.doubt is not None and facts.doubt.fixes >= FIXES_IN_A_ROW and profile.floating:
        kinds.append("position_doubted")
    if facts.degraded is not None and condition.light is not None and "light_down" not in kinds:
        kinds.append("light_degraded")
    if facts.burning and profile.light == "night":
        kinds.append("burning_by_day")
    if state.has_warning:
        kinds += forecast_warnings(state, profile)
    return kinds


def _talks_without_news(state: State, profile: Profile) -> bool:
    """Whether a session has come since the newest report went stale. Mere silence is another trouble."""
    stale_at = max(state.facts.fresh_until, state.first_contact + profile.timeout_ms)
    return state.last_contact is not None and state.last_contact >= stale_at


def reported_kinds(faults: tuple[Fault, ...], profile: Profile) -> dict[str, list[Fault]]:
    """The faults by the kinds of alarm that they raise. Every fault raises at least one."""
    kinds: dict[str, list[Fault]] = {}
    for fault in faults:
        raised = [f.alarm for f in FUNCTIONS if fault.kind in f.faults and f.is_fitted(profile)]
        for kind in [kind for kind in raised if kind != REPORTED_FAULT] or [REPORTED_FAULT]:
            kinds.setdefault(kind, []).append(fault)
    return kinds


def describe_reported(faults: list[Fault]) -> str:
    return "; ".join(f"reported: {fault.kind} (fault {fault.id})" for fault in faults)


def describe(kind: str, state: State, profile: Profile, zone: tzinfo = UTC) -> str:
    """An episode's detail. It is empty where the kind says all that is known."""
    facts = state.facts
    match kind:
        case "light_down" if facts.light == "down" or facts.down_claims:
            return facts.down_detail or "dark in service time"
        case "light_down" if facts.light == "off":
            return "dark in service time"
        case "light_degraded" if facts.degraded:
            return facts.degraded.detail
        case "off_position":
            return _whereabouts(facts, profile)
        case "position_doubted" if facts.doubt:
            return facts.doubt.reason
        case "heel" | "heel_limit" if facts.heel_deg is not None:
            return f"heeling {facts.heel_deg:.0f}°"
        case "low_battery" if facts.volts is not None:
            return f"{facts.volts:.1f} V"
        case "battery_failing" | "mooring_creeping" if state.has_warning:
            return forecast_warnings(state, profile).get(kind, "")
        case "no_communication" if state.last_contact is not None:
            return f"last heard {_spell_time(state.last_contact, zone)}"
        case "no_report" if facts.time is not None:
            return f"the newest report is from {_spell_time(facts.time, zone)}"
        case "unreadable_status" if facts.dropped:
            return facts.dropped.detail
        case "wrong_clock" if state.clock_offset_ms:
            way = "slow" if state.clock_offset_ms > 0 else "fast"
            return f"its clock is {spell_span(abs(state.clock_offset_ms))} {way}"
    return ""


def _whereabouts(facts: Facts, profile: Profile) -> str:
    if (fix := facts.believed_fix) is None:
        return "the aid says so, and has given no fix"
    away = spell_course(profile.latitude, profile.longitude, fix.latitude, fix.longitude)
    return (
        away
        if fix.metres_to(profile) > profile.guard_radius_m
        else f"the aid says so; its last fix is {away}"
    )


def _spell_time(moment: int, zone: tzinfo) -> str:
    return f"{datetime.fromtimestamp(moment // 1000, zone):%Y-%m-%d %H:%M:%S %Z}"


def spell_span(span_ms: int) -> str:
    for unit, seconds in _UNITS_S:
        if span_ms >= 2000 * seconds:
            return f"{span_ms / 1000 / seconds:.0f} {unit}"
    return f"{span_ms / 1000:.0f} s"
