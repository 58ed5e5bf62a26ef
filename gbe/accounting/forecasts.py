"""What a ledger notes of each report to warn of trouble ahead. None of it bears on a figure or a broadcast."""

from datetime import date
from functools import lru_cache

import msgspec
from msgspec import Struct

from gbe.accounting.battery import Battery
from gbe.accounting.calendar import Calendar
from gbe.accounting.evidence import LostFix
from gbe.accounting.mooring import Mooring
from gbe.accounting.profile import Profile
from gbe.accounting.report import Report
from gbe.accounting.state import State


class Forecasts(Struct, array_like=True, omit_defaults=True, gc=False):
    """A ledger holds this encoded, in `State.forecasts`. Stored by position: add fields only at the end."""

    battery: Battery | None = None
    mooring: Mooring | None = None


_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Forecasts).decode


def take_for_forecasts(state: State, report: Report, profile: Profile, calendar: Calendar) -> None:
    """Samples the voltage and the fix when they are due. The facts must have taken the report already."""
    moment, facts = report.time, state.facts
    volts = report.volts if moment >= state.volts_due else None
    fix = None
    if moment >= state.fix_due and facts.believed_at == moment and profile.floating:
        fix = facts.believed_fix if (report.accuracy_m or 0) <= profile.guard_radius_m / 2 else None
    if volts is None and fix is None:
        return
    held = _decode(state.forecasts) if state.forecasts else Forecasts()
    if volts is not None:
        held.battery = held.battery or Battery()
        state.volts_due = _shared(held.battery.take(volts, moment, profile, calendar))
    if fix is not None:
        if held.mooring is None or not held.mooring.is_at(profile):
            held.mooring = Mooring(profile.latitude, profile.longitude)
        state.fix_due = _shared(
            held.mooring.take(fix.latitude, fix.longitude, moment, profile.guard_radius_m)
        )
    state.forecasts = _encode(held)
    state.has_warning = any(part and part.warning is not None for part in (held.battery, held.mooring))


@lru_cache(16)
def _shared(moment: int) -> int:
    """Gives the whole fleet one object for a moment at which samples are due, in place of one for each aid."""
    return moment


def forget_forecasts(state: State) -> None:
    state.forecasts, state.has_warning, state.lost_fix = b"", False, None


def forecast_warnings(state: State, profile: Profile) -> dict[str, str]:
    """The kinds of alarm that the forecasts call for, each with its detail. Only for a state that `has_warning`."""
    held, details = _decode(state.forecasts), {}
    if held.battery and held.battery.warning:
        details["battery_failing"] = held.battery.warning.detail
    if held.mooring and held.mooring.warning is not None and held.mooring.is_at(profile):
        details["mooring_creeping"] = held.mooring.warning
    return details


def flat_day(state: State) -> date | None:
    battery = _decode(state.forecasts).battery if state.has_warning else None
    return battery.warning.flat_on if battery and battery.warning else None


def note_lost_fix(state: State, report: Report, is_doubted: bool, was_located: bool) -> None:
    """Counts the reports in a row without a believed fix. An aid that has never had a fix has lost none."""
    lost, facts = state.lost_fix, state.facts
    if is_doubted or report.position == "NOFIX":
        if lost or is_doubted or was_located or facts.latitude is not None:
            state.lost_fix = LostFix(lost.since, lost.reports + 1) if lost else LostFix(report.time, 1)
    elif facts.believed_at == report.time or (report.position in ("IN", "OUT") and facts.doubt is None):
        state.lost_fix = None
