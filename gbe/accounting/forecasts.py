"""What a ledger notes of each report to warn of trouble ahead. None of it bears on a figure or a broadcast."""

from datetime import date

from gbe.accounting.battery import Battery
from gbe.accounting.calendar import Calendar
from gbe.accounting.evidence import LostFix
from gbe.accounting.mooring import Mooring
from gbe.accounting.profile import Profile
from gbe.accounting.report import Report
from gbe.accounting.state import State


def take_for_forecasts(state: State, report: Report, profile: Profile, calendar: Calendar) -> None:
    """Samples the voltage and the fix when they are due. The facts must have taken the report already."""
    moment, battery, mooring = report.time, state.battery, state.mooring
    if report.volts is not None and (battery is None or moment >= battery.next_sample):
        state.battery = battery = battery or Battery()
        battery.take(report.volts, moment, profile, calendar)
    if (mooring is None or moment >= mooring.next_sample) and profile.floating:
        fix, ring_m = state.facts.believed_fix, profile.guard_radius_m
        if fix is not None and fix.time == moment and (report.accuracy_m or 0) <= ring_m / 2:
            if mooring is None or not mooring.is_at(profile):
                state.mooring = mooring = Mooring(profile.latitude, profile.longitude)
            mooring.take(fix.latitude, fix.longitude, moment, ring_m)


def flat_day(state: State) -> date | None:
    return state.battery.warning.flat_on if state.battery and state.battery.warning else None


def note_lost_fix(state: State, report: Report, is_doubted: bool, was_located: bool) -> None:
    """Counts the reports in a row without a believed fix. An aid that has never had a fix has lost none."""
    lost, facts = state.lost_fix, state.facts
    if is_doubted or report.position == "NOFIX":
        if lost or is_doubted or was_located or facts.latitude is not None:
            state.lost_fix = LostFix(lost.since, lost.reports + 1) if lost else LostFix(report.time, 1)
    elif facts.believed_at == report.time or (report.position in ("IN", "OUT") and facts.doubt is None):
        state.lost_fix = None
