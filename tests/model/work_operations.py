"""More rules like those of operations.py: jobs, causes and inspections. None of them moves a figure."""

from datetime import date, timedelta

from hypothesis import strategies as st
from hypothesis.stateful import invariant, precondition, rule

from gbe.store.imports import undo_import
from gbe.tables.reading import read_table
from gbe.work import causes, inspections, jobs
from gbe.work.inspection_files import INSPECTIONS, apply_inspection_import
from gbe.work.ranking import WorkSearch, work_list
from tests.model.clock import DAY, as_date
from tests.model.machine import Machine, aids, pick, places

_TROUBLES = "select alarm_id, fault_id from gbe_store.trouble where not withdrawn order by began, 1, 2"
_ALARMS_AT = """
    select m.id, j.work_done from gbe_store.alarm m left join gbe.jobs j on j.alarm_id = m.id
    where (m.aton_id, m.kind) = ($1, $2) and not m.withdrawn and tstzrange(m.began, m.ended, '[]') @> $3::timestamptz
"""


class Jobs(Machine):
    def __init__(self, server):
        super().__init__(server)
        # What was done, each with a number that rises, and the alarm's aid, kind and beginning or else the fault.
        self.work_on_alarms, self.work_on_faults, self.work_count = {}, {}, 0

    def _troubles(self):
        return [jobs.Trouble(*row) for row in self.centre.rows(_TROUBLES)]

    with_a_trouble = precondition(lambda self: self.centre and self._troubles())

    @with_a_trouble
    @rule(place=places, to=st.sampled_from(["Sektori", None]), due=st.sampled_from(["2025-04-01", None]))
    def give_a_job_to_someone_or_take_it_back(self, place, to, due):
        trouble = pick(self._troubles(), place)
        self.centre.ask(jobs.set_job, trouble, {"assigned_to": to, "due": due})
        job = self.centre.ask(jobs.find_job, trouble)
        assert (job["assigned_to"], job["due"]) == (to, due and date.fromisoformat(due))

    @with_a_trouble
    @rule(place=places)
    def say_what_was_done_and_rename_its_cause(self, place):
        trouble = pick(self._troubles(), place)
        count = self.work_count = self.work_count + 1
        self.centre.ask(causes.add_cause, f"cause {count}")
        self.centre.ask(jobs.set_job, trouble, {"cause": f"cause {count}", "work_done": str(count)})
        self.centre.ask(causes.change_cause, f"cause {count}", name=f"old cause {count}", withdrawn=True)
        assert self.centre.ask(jobs.find_job, trouble)["cause"] == f"old cause {count}"
        if trouble.fault_id:
            self.work_on_faults[trouble.fault_id] = count
        else:
            query = (
                "select aton_id, kind, began from gbe_store.alarm where id = $1 and kind <> 'discontinued'"
            )
            self.work_on_alarms |= dict.fromkeys(self.centre.rows(query, trouble.alarm_id), count)

    @precondition(lambda self: self.work_count)
    @invariant()
    def what_was_done_stays_with_its_trouble(self):
        """Only something that was entered later may take its place."""
        self.settle()
        for where, count in self.work_on_alarms.items():
            for alarm_id, work_done in self.centre.rows(_ALARMS_AT, *where):
                assert int(work_done or 0) >= count, alarm_id
        for fault_id, count in self.work_on_faults.items():
            query = """select j.work_done from gbe.alarms m left join gbe.jobs j on j.alarm_id = m.id
                       where $1 = any (m.fault_ids) and not m.withdrawn
                       union all select (select work_done from gbe.jobs where fault_id = $1)"""
            assert all(int(work_done or 0) >= count for (work_done,) in self.centre.rows(query, fault_id))

    @rule()
    def whatever_is_down_is_on_the_work_list(self):
        listed = {
            entry.aid["number"] for entry in self.centre.ask(work_list, WorkSearch()) if entry.need == "down"
        }
        query = "select number from gbe.aton_status where state in ('light_down', 'off_position')"
        assert {number for (number,) in self.centre.rows(query)} <= listed


class Inspections(Machine):
    def __init__(self, server):
        super().__init__(server)
        # The aid and the day of each visit that stands, by its id.
        self.visits = {}

    def _day(self, days_ago):
        return date.fromisoformat(str(as_date(self.centre.now - days_ago * DAY)))

    def _check_visits(self, number):
        stored = self.centre.rows("select id, number, date from gbe.inspections where not withdrawn")
        assert {id: tuple(visit) for id, *visit in stored} == self.visits
        last = max((day for aid, day in self.visits.values() if aid == number), default=None)
        self.centre.ask(inspections.set_interval, "2 days", number=number)
        if last and (row := self.centre.ask(inspections.next_inspection, number)):
            assert row["due"] == last + timedelta(2)
        self.centre.ask(inspections.set_interval, None, number=number)
        assert self.centre.ask(inspections.next_inspection, number) is None

    @rule(number=aids, days_ago=st.integers(0, 3), then=st.sampled_from(["keep", "move", "withdraw"]))
    def record_a_visit_and_put_it_right(self, number, days_ago, then):
        visit = number, self._day(days_ago)
        self.visits[visit_id := self.centre.ask(inspections.add_inspection, *visit, None, None)] = visit
        if then == "withdraw":
            self.centre.ask(inspections.change_inspection, visit_id, {"withdrawn": True}, "a slip")
            del self.visits[visit_id]
        elif then == "move" and (moved := (number, self._day(days_ago + 1))) not in self.visits.values():
            self.centre.ask(inspections.change_inspection, visit_id, {"date": moved[1]}, "a slip")
            self.visits[visit_id] = moved
        self._check_visits(number)

    @rule(number=aids)
    def import_visits_and_undo_that(self, number):
        rows = "".join(f"{number},{self._day(days_ago)},Sound\n" for days_ago in range(3))
        contents = read_table(INSPECTIONS, f"number,date,note\n{rows}".encode(), "visits.csv")
        self.centre.ask(apply_inspection_import, contents)
        self.centre.ask(undo_import, self.centre.value("select max(id) from gbe.imports"), "a slip")
        self._check_visits(number)
