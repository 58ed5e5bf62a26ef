"""What can happen to a centre, as Hypothesis's rules, in a class for each subject.

To add an operation, write a rule that does it to `self.centre`. If it changes what is true, note that in
`self.facts` too, and say in facts.py how to enter it. After each rule the daemon catches up, or else a command
recomputes, and the properties are checked.
"""

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from gbe.faults.importing import apply_fault_import
from gbe.faults.table import FAULT_LOG, as_fault_log
from gbe.store.imports import undo_import
from gbe.tables.reading import ReadOptions, read_table
from tests.model.clock import DAY, MINUTE, SECOND, as_text
from tests.model.facts import AIDS, WITH_TELEMETRY
from tests.model.machine import Machine, aids, durations, pick, places
from tests.model.messages import message_6, message_21

with_daemon = precondition(Machine.has_daemon)
lights = st.sampled_from("F10")
fault_kinds = st.just("unlit") | st.sampled_from(
    ["missing", "off-station", "light-unreliable", "damaged", "daymark", "racon", "sound-signal", "ais"]
)


class Reports(Machine):
    def _hear(self, number, after, *message, **what):
        if not self.has_daemon():
            self.centre.start_daemon()
            self.duty_officer.look()
        self.centre.wait(after)
        self.facts.sessions.append(self.centre.hear(number, *message, **what))

    @rule(
        after=durations,
        flashers=lights,
        position=st.sampled_from(["IN", "OUT", "NOFIX"]),
        heel=st.sampled_from(["0", "1", ""]),
        flags=st.sampled_from(["", "B", "H"]),
    )
    def the_buoy_reports(self, after, **status):
        self._hear("BUOY", after, **status)

    @rule(
        after=durations,
        message=st.sampled_from([message_21, message_6]),
        light=st.none() | lights,
        out=st.booleans(),
        racon=st.sampled_from([None, "working", "error"]),
    )
    def its_transponder_reports(self, after, message, **status):
        self._hear("BUOY", after, message, **status)

    @rule(after=durations, flashers=lights)
    def the_tower_reports(self, after, flashers):
        self._hear("TOWER", after, flashers=flashers)

    @rule(number=st.sampled_from(WITH_TELEMETRY), late_by=durations, flashers=lights, out=st.booleans())
    def a_report_comes_late(self, number, late_by, flashers, out):
        position = ("OUT" if out else "IN") if AIDS[number].get("floating") else ""
        taken = max(self.centre.now - late_by, self.journal_begins(number))
        self._hear(number, SECOND, flashers=flashers, position=position, taken=taken)

    @rule(number=st.sampled_from(WITH_TELEMETRY), flashers=lights)
    def the_daemon_dies_between_storing_a_report_and_saving_it(self, number, flashers):
        self._hear(number, SECOND, flashers=flashers)
        self.centre.kill_daemon()
        self.centre.start_daemon()


class Faults(Machine):
    def _changeable_faults(self):
        return [
            fault_id
            for fault_id, fault in self.facts.faults.items()
            if (fault["last_seen_working"] or fault["began"]) >= self.journal_begins(fault["number"])
        ]

    with_a_fault = precondition(lambda self: self._changeable_faults())

    def _span(self, number, age, length):
        began = self.ago(number, age)
        return {"began": began, "ended": length and min(began + length, self.centre.now)}

    def _change(self, fault_id, **columns):
        fault = self.facts.faults[fault_id]
        if fault | columns != fault:
            # A fault cannot have been reported before it began.
            self.centre.change_fault(fault_id, **columns, reported=None)
            fault |= columns

    @rule(
        number=aids,
        kind=fault_kinds,
        age=durations,
        length=st.none() | durations,
        unseen=st.none() | durations,
    )
    def add_a_fault(self, number, kind, age, length, unseen):
        fault = {"number": number, "kind": kind, **self._span(number, age, length)}
        fault["last_seen_working"] = unseen and self.ago(number, age + unseen)
        self.facts.faults[self.centre.add_fault(**fault)] = fault
        if fault["ended"] and fault["ended"] < self.centre.now:
            assert self.settle() == [], "history was told"

    @with_a_fault
    @rule(place=places)
    def end_or_reopen_a_fault(self, place):
        fault_id = pick(self._changeable_faults(), place)
        self._change(fault_id, ended=None if self.facts.faults[fault_id]["ended"] else self.centre.now)

    @with_a_fault
    @rule(place=places, age=durations, length=st.none() | durations)
    def move_a_fault_in_time(self, place, age, length):
        fault_id = pick(self._changeable_faults(), place)
        span = self._span(self.facts.faults[fault_id]["number"], age, length)
        self._change(fault_id, **span, last_seen_working=None)

    @with_a_fault
    @rule(place=places, number=aids, kind=fault_kinds)
    def give_a_fault_another_aid_or_kind(self, place, number, kind):
        fault_id = pick(self._changeable_faults(), place)
        fault = self.facts.faults[fault_id]
        ages = [self.centre.now - fault[name] for name in ("began", "last_seen_working") if fault[name]]
        if all(self.ago(number, age) == self.centre.now - age for age in ages):
            self._change(fault_id, number=number, kind=kind)

    @with_a_fault
    @rule(place=places)
    def withdraw_a_fault(self, place):
        self.centre.withdraw_fault(fault_id := pick(self._changeable_faults(), place))
        del self.facts.faults[fault_id]

    @with_daemon
    @rule(number=aids, kind=fault_kinds, age=durations | st.just(40 * DAY), length=st.none() | durations)
    def adding_a_fault_and_withdrawing_it_changes_nothing(self, number, kind, age, length):
        with self.changing_nothing():
            began = self.centre.now - age
            fault_id = self.centre.add_fault(
                number, kind, began, length and min(began + length, self.centre.now)
            )
            self.settle()
            self.centre.withdraw_fault(fault_id)

    @with_daemon
    @rule(
        rows=st.lists(st.tuples(aids, fault_kinds, durations, st.none() | durations), min_size=1, max_size=4)
    )
    def importing_a_log_and_undoing_it_changes_nothing(self, rows):
        lines = ["number,kind,began,ended"]
        for place, (number, kind, age, length) in enumerate(rows, 1):
            # The odd milliseconds keep a row from being taken for another, or for a fault that is stored.
            began = self.centre.now - age - place
            lines.append(
                f"{number},{kind},{as_text(began)},{as_text(length and min(began + length, self.centre.now)) or ''}"
            )
        options = ReadOptions()
        reading = as_fault_log(read_table(FAULT_LOG, "\n".join(lines).encode(), "log.csv", options), options)
        with self.changing_nothing():
            self.centre.ask(apply_fault_import, reading, "log.csv", similar_rows="new")
            self.settle()
            self.centre.ask(
                undo_import, self.centre.value("select max(id) from gbe.imports"), "the wrong file"
            )


class Duty(Machine):
    @rule(number=aids, gaps=st.lists(durations, min_size=1, max_size=4), acknowledged=st.integers(0, 4))
    def a_light_keeps_failing(self, number, gaps, acknowledged):
        """It is dark for a minute after each gap, and the last time for good. One of those times is acknowledged."""
        if number in self.facts.retired:
            return
        for count, gap in enumerate(gaps, 1):
            self.centre.wait(gap)
            fault = {"number": number, "kind": "unlit", "began": self.centre.now, "ended": None}
            self.facts.faults[fault_id := self.centre.add_fault(**fault)] = fault | {
                "last_seen_working": None
            }
            self.settle()
            for alarm in self.centre.alarms("light_down"):
                if count == acknowledged and alarm["active"]:
                    self._acknowledge(alarm, "Tender informed")
            if count < len(gaps):
                self.centre.wait(MINUTE)
                self.centre.change_fault(fault_id, ended=self.centre.now)
                self.facts.faults[fault_id]["ended"] = self.centre.now
                self.settle()

    @precondition(lambda self: self.centre.alarms())
    @rule(place=places, comment=st.sampled_from([None, "Tender informed"]))
    def acknowledge_an_alarm(self, place, comment):
        self._acknowledge(pick(self.centre.alarms(), place), comment)

    def _acknowledge(self, alarm, comment):
        self.centre.acknowledge(alarm["id"], comment)
        self.duty_officer.acknowledged.append((alarm, self.centre.now))


class Running(Machine):
    @rule(duration=durations)
    def time_passes(self, duration):
        self.centre.wait(duration)

    @with_daemon
    @rule()
    def flush(self):
        self.centre.flush()

    @rule(killed=st.booleans(), then=st.just(0) | durations)
    def the_daemon_goes_or_comes_back(self, killed, then):
        centre = self.centre
        if not self.has_daemon():
            centre.start_daemon()
        elif killed:
            centre.kill_daemon()
            self.daemon_known_gone_from = centre.now + MINUTE
        else:
            centre.stop_daemon()
            self.daemon_known_gone_from = centre.now
        centre.wait(then)

    @with_daemon
    @rule(killed=st.booleans())
    def the_daemon_goes_just_after_good_news(self, killed):
        self.centre.wait(SECOND)
        self.facts.sessions.append(self.centre.hear("TOWER", flashers="1"))
        self.settle()
        self.the_daemon_goes_or_comes_back(killed, then=MINUTE * killed)

    @with_daemon
    @rule(keep_days=st.integers(1, 2))
    def the_old_journal_is_dropped(self, keep_days):
        self.centre.drop_old_journal(keep_days)
