"""The one accounting: an aid's reports and sessions go in, in order of time, and its days come out.

Live running, restart, late reports and replay all go through here. The ledger moves only as far as its
last event, so a backlog can still be taken in order. Figures up to the present come from a projection,
which is a copy moved on through silence.
"""

from copy import copy
from typing import NamedTuple, Self

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from gbe.accounting.calendar import FOREVER, Calendar, Coverage
from gbe.accounting.episodes import WRONG_CLOCK_MS, Episode, counts_now, troubles
from gbe.accounting.facts import Facts
from gbe.accounting.profile import Absence, History, Profile
from gbe.accounting.report import Report, Session
from gbe.accounting.totals import Condition, DayTotals


class State(Struct, array_like=True, gc=False):
    """All that a ledger needs to resume. Stored by position: add fields only at the end, with a default."""

    # Time before this is accounted for.
    cursor: int | None = None
    facts: Facts = msgspec.field(default_factory=Facts)
    day: DayTotals | None = None
    day_end: int = 0
    ongoing: tuple[Episode, ...] = ()
    last_contact: int | None = None
    contact_until: int = 0
    wrong_clock: bool = False
    unreadable: bool = False
    was_lit: bool | None = None
    # From here on the figures are provisional, until the journal has been read again.
    late_since: int | None = None


encode_state = msgspec.msgpack.Encoder().encode
decode_state = msgspec.msgpack.Decoder(State).decode


class Timebase(NamedTuple):
    calendar: Calendar
    coverage: Coverage


class Regime(Struct, frozen=True, gc=False):
    """All that does not depend on reports, for a span in which none of it changes."""

    since: int
    until: int
    profile: Profile
    absence: Absence | None
    in_service_hours: bool
    covered: bool


class Stretch(NamedTuple):
    start: int
    end: int
    condition: Condition


class Ledger:
    __slots__ = ("_regime", "days", "episodes", "history", "openings", "state", "stretches", "timebase")

    def __init__(self, history: History, timebase: Timebase, state: State | None = None) -> None:
        self.history = history
        self.timebase = timebase
        self.state = state or State()
        # What has been finished since the last `forget_finished`.
        self.days: tuple[DayTotals, ...] = ()
        self.episodes: list[Episode] = []
        self.openings: tuple[tuple[int, bytes], ...] = ()
        # Set to a list to be told how each moment was counted.
        self.stretches: list[Stretch] | None = None
        self._regime: Regime | None = None

    def take_session(self, session: Session) -> None:
        """A session with its reports. What comes out of order is noted in `late_since`."""
        for report in session.reports:
            self.take_report(report)
        self.take_arrival(session)

    def take_report(self, report: Report) -> None:
        state = self.state
        if state.facts.time is not None and report.time <= state.facts.time:
            self.mark_late(report.time)
            if report.time < state.facts.time:
                return
        day = self._move_to_event(report.time)
        regime = self.regime_at(report.time)
        state.facts.take(report, regime.profile, regime.in_service_hours)
        if report.flashers is not None and state.facts.light != "unknown":
            lit = state.facts.light == "lit"
            if state.was_lit is not None and lit != state.was_lit:
                day.add_switch(lit, report.time)
            state.was_lit = lit

    def take_arrival(self, session: Session) -> None:
        state = self.state
        day = self._move_to_event(session.arrived)
        regime = self.regime_at(session.arrived)
        if regime.absence is None and not regime.profile.retired:
            day.add_session(session, regime.profile)
        if session.completed:
            state.last_contact = session.arrived
            state.contact_until = max(state.contact_until, session.arrived + regime.profile.timeout_ms)
            state.wrong_clock = abs(session.clock_offset_ms) > WRONG_CLOCK_MS
            state.unreadable = session.unreadable > 0

    def mark_late(self, since: int) -> None:
        if self.state.late_since is None or since < self.state.late_since:
            self.state.late_since = since

    def change_terms(self, history: History, timebase: Timebase) -> None:
        self.history, self.timebase, self._regime = history, timebase, None

    def advance(self, target: int) -> None:
        """Accounts for the time up to `target`, in which nothing more was heard."""
        state = self.state
        while (start := state.cursor) is not None:
            if state.day is not None and start >= state.day_end:
                self._close_day(state.day)
            if start >= target:
                return
            regime = self.regime_at(start)
            condition = self._observe(start, regime)
            if condition is None or not regime.covered:
                state.cursor = min(target, state.day_end if state.day else FOREVER, self._idle_until(start))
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
            if self.stretches is not None:
                self.stretches.append(Stretch(start, end, condition))

    def project(self, until: int) -> Self:
        """A copy that has been moved on to `until`, with its open day and episodes counted as finished."""
        state = copy(self.state)
        state.facts, state.day = copy(state.facts), copy(state.day)
        ahead = type(self)(self.history, self.timebase, state)
        ahead.days, ahead.episodes, ahead.stretches = self.days, self.episodes.copy(), self.stretches
        if state.cursor is not None:
            ahead._regime = self.regime_at(state.cursor)
            ahead.advance(until)
            ahead._observe(state.cursor, ahead.regime_at(state.cursor))
        if state.day is not None and not state.day.is_empty():
            ahead.days += (state.day,)
        ahead.episodes += state.ongoing
        return ahead

    def forget_finished(self) -> None:
        self.days, self.episodes, self.openings = (), [], ()

    def regime_at(self, moment: int) -> Regime:
        regime = self._regime
        if regime is None or not regime.since <= moment < regime.until:
            profile, profile_until = self.history.profile_at(moment)
            absence, absence_until = self.history.absence_at(moment)
            owed, owed_until = profile.service_at(moment, self.timebase.calendar.day_at(moment))
            covered, covered_until = self.timebase.coverage.at(moment)
            until = min(profile_until, absence_until, owed_until, covered_until)
            regime = self._regime = Regime(moment, until, profile, absence, owed, covered)
        return regime

    def condition_at(self, moment: int) -> Condition:
        """How the aid stands at a moment not before the cursor, if nothing more is heard."""
        regime, facts = self.regime_at(moment), self.state.facts
        profile = regime.profile
        no_light = profile.light == "none" or (profile.light_optional and facts.light is None)
        return Condition(
            regime.absence,
            regime.in_service_hours,
            None if no_light else facts.light_at(moment, regime.in_service_hours),
            facts.heel_at(moment) if profile.heel_sensor else None,
            facts.location_at(moment) if profile.floating else None,
            moment < self.state.contact_until,
        )

    def next_change(self, moment: int) -> int:
        """The first moment after this one at which the condition can change by itself."""
        facts, change = self.state.facts, self.regime_at(moment).until
        for expiry in (facts.light_until, facts.heel_until, facts.location_until, self.state.contact_until):
            if moment < expiry < change:
                change = expiry
        return change

    def _move_to_event(self, moment: int) -> DayTotals:
        state = self.state
        if state.cursor is None:
            state.cursor = moment
        elif moment < state.cursor:
            self.mark_late(moment)
        self.advance(moment)
        return state.day or self._open_day(state.cursor)

    def _idle_until(self, moment: int) -> int:
        """Lets years of unmonitored time pass in one step."""
        if self.state.last_contact is None:
            return FOREVER
        return min(self.history.profile_at(moment)[1], self.timebase.coverage.at(moment)[1])

    def _observe(self, moment: int, regime: Regime) -> Condition | None:
        """Begins and ends episodes to match the condition, which is None for an aid that is not watched."""
        state = self.state
        # The last moment of a recording counts, so that its last report can still begin an outage.
        if state.last_contact is None or not (regime.covered or self.timebase.coverage.ends_at(moment)):
            return None
        if regime.profile.retired:
            self._keep_episodes([], moment)
            return None
        if regime.absence is not None:
            state.facts.forget_stale_faults(moment)
            self._keep_episodes([], moment)
            return self.condition_at(moment)
        condition = self.condition_at(moment)
        kinds = troubles(condition, state.facts.flags, state.ongoing)
        if state.wrong_clock:
            kinds.append("wrong_clock")
        if state.unreadable:
            kinds.append("unreadable_status")
        if kinds or state.ongoing:
            self._keep_episodes(kinds, moment)
        return condition

    def _keep_episodes(self, kinds: list[str], moment: int) -> None:
        state = self.state
        before = {episode.kind: episode for episode in state.ongoing}
        self.episodes += (
            replace(episode, ended=moment) for episode in state.ongoing if episode.kind not in kinds
        )
        reported = max(moment, state.facts.arrived)
        state.ongoing = tuple(
            before.get(kind) or Episode(kind, moment, moment if kind == "no_communication" else reported)
            for kind in kinds
        )

    def _open_day(self, moment: int) -> DayTotals:
        day, profile = self.timebase.calendar.day_at(moment), self.regime_at(moment).profile
        self.state.day = DayTotals(day.date, profile.light, *profile.dawn_and_dusk(day))
        self.state.day_end = day.end
        return self.state.day

    def _close_day(self, day: DayTotals) -> None:
        if not day.is_empty():
            self.days += (day,)
        self.state.day = None
        self.openings += ((self.state.day_end, encode_state(replace(self.state, late_since=None))),)
