"""The one accounting: an aid's reports and sessions go in, in order of time, and its days come out.

Live running, restart, late reports and replay all go through here. The ledger moves only as far as its
last event, so a backlog can still be taken in order. Figures up to the present come from a projection,
which is a copy moved on through silence.
"""

from copy import copy
from typing import NamedTuple, Self

import msgspec
from msgspec.structs import replace

from gbe.accounting.calendar import FOREVER, Calendar, Coverage
from gbe.accounting.condition import Condition
from gbe.accounting.episodes import WRONG_CLOCK_MS, Episode, counts_now
from gbe.accounting.forecasts import flat_day, forget_forecasts, note_lost_fix, take_for_forecasts
from gbe.accounting.functions import OTHER_FUNCTIONS
from gbe.accounting.history import History
from gbe.accounting.judging import logged_condition, measured_condition
from gbe.accounting.quiet_days import FEWEST_DAYS, QuietDays
from gbe.accounting.report import Report, Session
from gbe.accounting.reported import reported_at
from gbe.accounting.state import Regime, State
from gbe.accounting.totals import DayTotals
from gbe.accounting.troubles import describe, describe_reported, measured_kinds, reported_kinds

encode_state = msgspec.msgpack.Encoder().encode
decode_state = msgspec.msgpack.Decoder(State).decode


class Timebase(NamedTuple):
    calendar: Calendar
    coverage: Coverage


class Stretch(NamedTuple):
    """A span in which nothing changed. It is stored as a row for each of its condition's `judgements`."""

    start: int
    end: int
    condition: Condition


class Doubted(NamedTuple):
    report: Report
    reason: str


class Ledger:
    __slots__ = (
        "_other_regime",
        "_regime",
        "before_telemetry",
        "days",
        "doubted",
        "episodes",
        "history",
        "openings",
        "quiet_days",
        "state",
        "stretches",
        "timebase",
    )

    def __init__(self, history: History, timebase: Timebase, state: State | None = None) -> None:
        self.history = history
        self.timebase = timebase
        self.state = state or State()
        # What has been finished since the last `forget_finished`.
        self.days: tuple[DayTotals, ...] = ()
        self.quiet_days: tuple[QuietDays, ...] = ()
        self.episodes: list[Episode] = []
        self.stretches: list[Stretch] = []
        self.openings: tuple[tuple[int, bytes], ...] = ()
        # Where the journal's beginning is gone: when the first day of telemetry began, and the time before it.
        self.before_telemetry: tuple[int, Ledger] | None = None
        # Set to a list to be told which reports were not believed.
        self.doubted: list[Doubted] | None = None
        # Caches two regimes, the cursor's and the present's, because computing a day's twilight is slow.
        self._regime: Regime | None = None
        self._other_regime: Regime | None = None

    def take_session(self, session: Session) -> None:
        """Takes a live session with its reports. What comes out of order is noted in `late_since`."""
        for report in session.reports:
            self.take_report(report)
        self.take_arrival(session)

    def take_report(self, report: Report) -> None:
        state = self.state
        if state.facts.time is not None and report.time <= state.facts.time:
            self.mark_late(report.time)
            if report.time < state.facts.time:
                return
        elif report.time == state.last_contact:  # the journal has a moment's reports before its sessions
            self.mark_late(report.time)
        day = self._move_to_event(report.time)
        regime, facts = self.regime_at(report.time), state.facts
        confirmed = report.time in self.history.confirmed_fixes
        was_located = facts.location != "unknown"
        finding = facts.take(report, regime.profile, regime.in_service_hours, confirmed)
        if regime.absence is None and not regime.profile.retired:
            if finding:
                day.fixes_outside += finding == "outside"
                day.fixes_doubted += finding == "doubted"
            take_for_forecasts(state, report, regime.profile, self.timebase.calendar)
            if finding == "doubted" or report.position == "NOFIX" or state.lost_fix is not None:
                note_lost_fix(state, report, finding == "doubted", was_located)
        if self.doubted is not None and facts.doubt is not None and facts.doubts_at(report.time):
            if finding == "doubted":
                self.doubted.append(Doubted(report, facts.doubt.reason))
            elif report.position in ("IN", "OUT"):
                self.doubted.append(Doubted(report, "its verdict rests on a doubted fix"))
        if report.flashers is not None and facts.light != "unknown":
            lit = facts.light == "lit" and not facts.down_claims
            if state.was_lit is not None and lit != state.was_lit:
                day.add_switch(lit, report.time)
            state.was_lit = lit

    def take_arrival(self, session: Session, live: bool = True) -> None:
        """Takes a session as a contact, without its reports. One that was replayed is not `live`."""
        state = self.state
        day = self._move_to_event(session.arrived)
        regime = self.regime_at(session.arrived)
        if regime.absence is None and not regime.profile.retired:
            doubted = state.facts.doubts_at(session.arrived)
            day.add_session(replace(session, position="NOFIX") if doubted else session, regime.profile)
        if not session.completed:
            return
        if state.last_contact is None:
            state.first_contact = session.arrived
        state.last_contact = max(session.arrived, state.last_contact or 0)
        if live:
            state.last_live_contact = state.last_contact
        state.contact_until = max(state.contact_until, session.arrived + regime.profile.timeout_ms)
        state.clock_offset_ms = session.clock_offset_ms
        state.wrong_clock = abs(session.clock_offset_ms) > WRONG_CLOCK_MS
        state.unreadable = session.unreadable > 0

    def mark_late(self, since: int) -> None:
        if self.state.late_since is None or since < self.state.late_since:
            self.state.late_since = since

    def change_history(self, history: History, timebase: Timebase) -> None:
        self.history, self.timebase = history, timebase
        self._regime = self._other_regime = None

    def advance(self, target: int) -> None:
        """Accounts for the time up to `target`, in which nothing more was heard."""
        state = self.state
        if state.cursor is None and (begins := self.history.record_begins) <= target:
            state.cursor = begins
        while (start := state.cursor) is not None:
            if state.day is not None and start >= state.day_end:
                self._close_day(state.day)
            if start >= target:
                return
            regime = self.regime_at(start)
            condition = self._observe(start, regime)
            if condition is None or not (regime.covered or condition.logged):
                state.cursor = min(target, state.day_end if state.day else FOREVER, self._idle_until(start))
                continue
            if condition.logged and state.day is None and self._pass_quiet_days(start, target, condition):
                continue
            state.cursor = end = min(target, self.next_change(start))
            (state.day or self._open_day(start)).add_time(condition, end - start)
            if state.ongoing:
                state.ongoing = tuple(
                    replace(episode, counted_ms=episode.counted_ms + end - start)
                    if counts_now(episode, condition)
                    else episode
                    for episode in state.ongoing
                )
            self._add_stretch(start, end, condition)

    def project(self, until: int) -> Self:
        """A copy that has been moved on to `until`, with its open day and episodes counted as finished."""
        state = copy(self.state)
        state.facts, state.day = copy(state.facts), copy(state.day)
        ahead = type(self)(self.history, self.timebase, state)
        ahead.days, ahead.episodes, ahead.stretches = self.days, self.episodes.copy(), self.stretches.copy()
        ahead.quiet_days = self.quiet_days
        if state.cursor is not None:
            ahead._regime, ahead._other_regime = self.regime_at(state.cursor), self._other_regime
        ahead.advance(until)
        if state.cursor is not None:
            ahead._observe(state.cursor, regime := ahead.regime_at(state.cursor))
            if regime is not self._regime:
                self._other_regime = regime
        if state.day is not None and not state.day.is_empty():
            ahead.days += (state.day,)
        ahead.episodes += state.ongoing
        return ahead

    def horizon(self, now: int) -> int:
        """The moment up to which this aid's figures are owed. A fault log goes on where recordings end."""
        return now if self.history.record_begins <= now else self.timebase.coverage.horizon(now)

    def forget_finished(self) -> None:
        self.days, self.quiet_days, self.episodes, self.openings = (), (), [], ()
        self.stretches, self.before_telemetry = [], None

    def redo_before_telemetry(self, until: int) -> "Ledger":
        """Recomputes the logged time up to `until`. It needs no journal, unlike the days that follow it."""
        logged = Ledger(self.history, self.timebase)
        logged.advance(until)
        logged.episodes += (replace(episode, ended=until) for episode in logged.state.ongoing)
        self.before_telemetry = until, logged
        return logged

    def regime_at(self, moment: int) -> Regime:
        regime = self._regime
        if regime is not None and regime.since <= moment < regime.until:
            return regime
        regime = self._other_regime
        self._regime, self._other_regime = regime, self._regime
        if regime is None or not regime.since <= moment < regime.until:
            history, coverage = self.history, self.timebase.coverage
            profile = history.profile_at(moment)[0]
            owed, owed_until = profile.service_at(moment, self.timebase.calendar.day_at(moment))
            covered, covered_until = coverage.at(moment)
            recording_began, next_recording = coverage.recording_began(moment)
            regime = self._regime = Regime(
                moment,
                min(history.next_entry(moment), owed_until, covered_until, next_recording),
                profile,
                history.absence_at(moment)[0],
                owed,
                covered,
                recording_began + profile.timeout_ms,
                history.logged_since <= moment,
                reported_at(history.faults, moment)[0],
                tuple(
                    function
                    for function in OTHER_FUNCTIONS
                    if function.is_fitted(profile) and (function.read or history.logged_since <= moment)
                ),
            )
        return regime

    def condition_at(self, moment: int) -> Condition:
        """How the aid stands at a moment not before the cursor, if nothing more is heard."""
        regime = self.regime_at(moment)
        condition = logged_condition(regime) if self._rests_on_the_log(regime) else self.measured_at(moment)
        return condition if regime.reported is None else condition.overridden_by(regime.reported)

    def measured_at(self, moment: int) -> Condition:
        """The same, by its own reports alone."""
        return measured_condition(self.state, self.history, self.regime_at(moment), moment)

    def next_change(self, moment: int) -> int:
        """The first moment after this one at which the condition can change by itself."""
        state, regime = self.state, self.regime_at(moment)
        change = regime.until
        for expiry in (*state.facts.expiries(), state.contact_until, regime.excused_until):
            if moment < expiry < change:
                change = expiry
        return change

    def _add_stretch(self, start: int, end: int, condition: Condition) -> None:
        stretches = self.stretches
        if stretches and stretches[-1].end == start and stretches[-1].condition == condition:
            start = stretches.pop().start
        stretches.append(Stretch(start, end, condition))

    def _rests_on_the_log(self, regime: Regime) -> bool:
        return regime.log_is_complete and (self.state.last_contact is None or not regime.covered)

    def _pass_quiet_days(self, start: int, target: int, condition: Condition) -> bool:
        """Counts a run of whole logged days without a fault in one step, and says whether there was one."""
        if condition.absence or condition.reported:
            return False
        first = self.timebase.calendar.day_at(start)
        following = self.timebase.calendar.day_at(min(target, self._idle_until(start)))
        if first.start != start or (days := (following.date - first.date).days) < FEWEST_DAYS:
            return False
        self.quiet_days += (QuietDays(first.date, days, self.regime_at(start).profile),)
        self._add_stretch(start, following.start, condition)
        self.state.cursor = following.start
        return True

    def _move_to_event(self, moment: int) -> DayTotals:
        state = self.state
        if state.cursor is None:
            state.cursor = min(moment, self.history.record_begins)
        elif moment < state.cursor:
            self.mark_late(moment)
        self.advance(moment)
        return state.day or self._open_day(state.cursor)

    def _idle_until(self, moment: int) -> int:
        """When the history or the coverage next changes, so that years without either can pass in one step."""
        covered_until = FOREVER if self.state.last_contact is None else self.timebase.coverage.at(moment)[1]
        return min(self.history.next_entry(moment), covered_until)

    def _observe(self, moment: int, regime: Regime) -> Condition | None:
        """Begins and ends episodes to match the condition, which is None for an aid that is not watched."""
        state, profile, logged = self.state, regime.profile, self._rests_on_the_log(regime)
        # The last moment of a recording counts, so that its last report can still begin an outage.
        heard = state.last_contact is not None and (regime.covered or self.timebase.coverage.ends_at(moment))
        if not (heard or logged):
            # Nothing says that what was measured has ended, and a reported fault needs no telemetry.
            lasting = {episode.kind: episode.detail for episode in state.ongoing if not episode.reported}
            self._keep_episodes(lasting, regime, moment)
            return None
        if profile.retired or regime.absence is not None:
            if not profile.retired:
                state.facts.forget_stale_faults(moment)
            # It may come back with another battery, and on a mooring that has been laid anew.
            forget_forecasts(state)
            self._keep_episodes({}, regime, moment)
            return None if profile.retired else self.condition_at(moment)
        condition = self.condition_at(moment)
        measured = condition if logged or regime.reported is None else self.measured_at(moment)
        kinds = () if logged else measured_kinds(state, measured, profile)
        if kinds or state.ongoing or regime.reported:
            zone = self.timebase.calendar.zone
            self._keep_episodes(
                {kind: describe(kind, state, profile, zone) for kind in kinds}, regime, moment
            )
        return condition

    def _keep_episodes(self, measured: dict[str, str], regime: Regime, moment: int) -> None:
        """Makes the ongoing episodes those of the lasting faults and of `measured`, which maps kinds to details."""
        state, in_service = self.state, regime.absence is None and not regime.profile.retired
        faults = regime.reported.faults if regime.reported and in_service else ()
        reported = reported_kinds(faults, regime.profile)
        before = {episode.kind: episode for episode in state.ongoing}
        ongoing = []
        for kind in measured | reported:
            if kind in reported:
                known_at, detail = min(f.reported for f in reported[kind]), describe_reported(reported[kind])
            else:
                known_at, detail = (
                    moment if kind == "no_communication" else state.facts.arrived,
                    measured[kind],
                )
            episode = before.pop(kind, None) or Episode(kind, moment, max(moment, known_at))
            fault_ids = tuple(sorted({*episode.fault_ids, *(fault.id for fault in reported.get(kind, ()))}))
            ongoing.append(
                replace(
                    episode,
                    detail=detail or episode.detail,
                    reported=kind not in measured,
                    fault_ids=fault_ids,
                    flat_on=flat_day(state) if kind == "battery_failing" else None,
                )
            )
        self.episodes += (replace(episode, ended=moment) for episode in before.values())
        state.ongoing = tuple(ongoing)

    def _open_day(self, moment: int) -> DayTotals:
        day, profile = self.timebase.calendar.day_at(moment), self.regime_at(moment).profile
        self.state.day = DayTotals(day.date, profile.light, *profile.dawn_and_dusk(day))
        self.state.day_end = day.end
        return self.state.day

    def _close_day(self, day: DayTotals) -> None:
        if not day.is_empty():
            self.days += (day,)
        self.state.day = None
        # An aid that was never heard has no journal to skip, so it is worked out again from its beginning.
        if self.state.last_contact is not None or self.state.facts.time is not None or day.sessions_begun:
            self.openings += ((self.state.day_end, encode_state(replace(self.state, late_since=None))),)
