"""Judging how an aid stands at a moment, from its ledger's state and the regime then."""

from gbe.accounting.condition import Condition
from gbe.accounting.functions import HEEL, LIGHT, LOCATION, Function, FunctionState
from gbe.accounting.history import History
from gbe.accounting.state import Regime, State


def logged_condition(regime: Regime) -> Condition:
    """The condition in logged time, before its faults: all that the aid has is working."""
    profile = regime.profile
    return Condition(
        regime.absence,
        regime.in_service_hours,
        "lit" if LIGHT.is_fitted(profile) else None,
        None,
        "in" if LOCATION.is_fitted(profile) else None,
        in_contact=True,
        logged=True,
        others=tuple((function, "working") for function in regime.others if function.faults),
    )


def measured_condition(state: State, history: History, regime: Regime, moment: int) -> Condition:
    """The condition by the aid's own reports alone."""
    profile, facts = regime.profile, state.facts
    has_light = LIGHT.is_fitted(profile) and not (
        profile.light_optional
        and facts.light is None
        and not (regime.log_is_complete or history.has_reported_light)
    )
    light = facts.light_at(moment, regime.in_service_hours) if has_light else None
    heel = facts.heel_at(moment) if HEEL.is_fitted(profile) else None
    location = facts.location_at(moment) if LOCATION.is_fitted(profile) else None
    in_contact = moment < state.contact_until or moment < regime.excused_until

    causes: tuple[tuple[Function, str], ...] = ()
    if light == "unknown":
        causes += ((LIGHT, _why_unknown(state, moment, facts.light_until, "flasher_missing")),)
    if heel == "unknown":
        causes += ((HEEL, _why_unknown(state, moment, facts.heel_until)),)
    if location == "unknown":
        if_fresh = (
            "position_doubted" if facts.doubts_at(facts.location_until - profile.timeout_ms) else "no_fix"
        )
        causes += ((LOCATION, _why_unknown(state, moment, facts.location_until, if_fresh)),)
    others: tuple[tuple[Function, FunctionState], ...] = ()
    for function in regime.others:
        if said := facts.other_at(function, moment):
            others += ((function, said),)
            if said == "unknown" and facts.others:
                causes += ((function, _why_unknown(state, moment, facts.others[function.name].until)),)
        elif regime.log_is_complete and function.faults:
            others += ((function, "working"),)
    return Condition(
        regime.absence, regime.in_service_hours, light, heel, location, in_contact, False, others, causes
    )


def _why_unknown(state: State, moment: int, stale_at: int, if_fresh: str = "no_report") -> str:
    """A report goes stale a moment before contact is lost, so `no_report` needs a session since then."""
    if moment < stale_at:
        return if_fresh
    is_talking = moment < state.contact_until and (state.last_contact or 0) >= stale_at
    return "no_report" if is_talking else "no_communication"
