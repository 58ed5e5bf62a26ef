"""The log of a watch must keep up with whatever the other operations do to alarms, and never lose a line."""

from hypothesis.stateful import invariant

from tests.model.machine import Machine

_ALARMS_THAT_THE_LOG_GETS_WRONG = """
    select m.id, m.kind, e.event from gbe_store.alarm m
    left join lateral (select event from gbe_store.alarm_event where alarm_id = m.id and event <> 'moved'
                       order by id desc limit 1) e on true
    where m.live and not m.held and m.under_alarm_id is null and not coalesce(e.event = any (
        case when m.withdrawn then '{withdrawn,merged}' when m.ended is not null then '{ended}'
             else '{raised,reopened,restored}' end::text[]), false)
"""


class Watch(Machine):
    logged = frozenset()

    @invariant()
    def the_log_tells_how_each_alarm_stands_and_only_grows(self):
        self.settle()
        assert self.centre.rows(_ALARMS_THAT_THE_LOG_GETS_WRONG) == []
        query = "select at::text, subject, id, event, kind, text from gbe.duty_log where subject in ('alarm', 'fault')"
        earlier, self.logged = self.logged, {tuple(row) for row in self.centre.rows(query)}
        assert earlier <= self.logged
