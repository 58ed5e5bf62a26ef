"""What must hold of a centre, whatever has been done to it."""

_STATES_THAT_NEED_NO_LISTENER = {
    *("not_monitored", "never_heard", "no_fault_reported", "seasonal", "discontinued"),
    *("light_down", "off_position", "fault_reported"),
}
_RESULTS = {
    "days": """
        select d.number, d.date::text, c.key, c.value
        from gbe_store.every_day d,
             jsonb_each_text(to_jsonb(d) - '{number,aton_id,date,needs_review}'::text[]) c
        where c.value not in ('0', 'false') and d.light_mode is not null""",
    "outages": "select number, kind, began::text, ended::text, counted_ms from gbe.outages",
    # Whether silence raises an alarm depends on whether a daemon was there to hear it.
    "alarms": """
        select number, kind, began::text, ended::text, last_began::text, occurrences
        from gbe.alarms where not withdrawn and kind not in ('no_communication', 'discontinued')""",
    "stretches": """
        select a.number, function, state, cause, unnest(range_agg(tstzrange(began, ended)))::text
        from gbe_store.stretch s join gbe_store.aton a on a.id = s.aton_id group by 1, 2, 3, 4""",
}
_WHAT_PEOPLE_SEE = {
    "work on alarms": """
        select number, kind, began::text, acknowledged_at::text, acknowledged_by, comments
        from gbe.alarms where not withdrawn""",
    "states": "select number, state, light, location, heel from gbe.aton_status",
}
_TOTALS_THAT_STRETCHES_MISS = """
    select * from (
        select d.number, d.date::text, t.function, t.state, t.total, (
            select coalesce(sum(gbe_store.to_ms(least(s.ended, gbe.day_start(d.date + 1)))
                                - gbe_store.to_ms(greatest(s.began, gbe.day_start(d.date)))), 0)::bigint
            from gbe_store.stretch s
            where (s.aton_id, s.function, s.state) = (d.aton_id, t.function, t.state)
              and s.began < gbe.day_start(d.date + 1) and s.ended > gbe.day_start(d.date)) as in_stretches
        from gbe_store.every_day d, lateral (values
            ('light', 'down', light_down_ms), ('light', 'unknown', light_unknown_ms),
            ('light', 'discontinued', discontinued_service_ms),
            ('heel', 'down', heel_alert_ms), ('heel', 'unknown', heel_unknown_ms),
            ('location', 'down', off_position_ms), ('location', 'unknown', location_unknown_ms),
            ('location', 'discontinued', discontinued_floating_ms),
            ('daymark', 'down', daymark_down_ms), ('daymark', 'unknown', daymark_unknown_ms)
        ) as t (function, state, total)) compared
    where total <> in_stretches
"""
_STRETCHES_OUT_OF_PLACE = """
    select aton_id, function, began::text, ended::text from (
        select *, lead(began) over (partition by aton_id, function order by began) as next from gbe_store.stretch) s
    where ended > least(next, now()) or not exists (
        select from gbe_store.every_day d
        where (d.aton_id, d.date) = (s.aton_id, (s.began at time zone gbe.time_zone())::date))
"""
_LASTING_TROUBLE = """
    select number, kind, last_began from gbe.alarms
    where active and kind not in ('no_communication', 'discontinued')
"""
_OPEN_FAULTS_WITH_NO_ALARM = """
    select f.number, f.kind from gbe.faults f join gbe.aton_status s using (number)
    where f.ended is null and not f.withdrawn and s.state not in ('seasonal', 'discontinued')
      and not exists (
          select from gbe.alarms m where m.number = f.number and m.active and case
              when f.kind in ('unlit', 'missing') and s.light is not null then m.kind = 'light_down'
              when f.kind = 'off-station' and s.location is not null then m.kind = 'off_position'
              else true end)
"""


def results(centre, with_what_people_see=False):
    queries = _RESULTS | (_WHAT_PEOPLE_SEE if with_what_people_see else {})
    return {(name, *row) for name, query in queries.items() for row in centre.rows(query)}


def assert_the_same(first, second):
    differences = [(*row, "first only") for row in first - second]
    differences += [(*row, "second only") for row in second - first]
    assert not differences, "\n".join(sorted(map(str, differences))[:40])


def stretches_add_up_to_the_days(centre):
    assert centre.rows(_TOTALS_THAT_STRETCHES_MISS) == []
    assert centre.rows(_STRETCHES_OUT_OF_PLACE) == []


def working_is_shown_only_when_it_is_known(centre, known_gone_from):
    """`known_gone_from` is when the last daemon stopped, or a minute after it was killed."""
    states = dict(centre.rows("select number, state from gbe.aton_status"))
    critical = centre.rows("select number, kind from gbe.alarms where active and severity = 'critical'")
    assert [alarm for alarm in critical if states.get(alarm[0]) in ("working", "no_fault_reported")] == []
    if centre.daemon:
        assert "not_monitored" not in states.values()
    elif centre.now >= known_gone_from:
        assert set(states.values()) <= _STATES_THAT_NEED_NO_LISTENER


class DutyOfficer:
    """Reads every notification, and knows what they have acknowledged. Every report here has come live."""

    def __init__(self, centre):
        self._centre, self._last_id = centre, 0
        # For each aid and kind of trouble: whether the last word was that it lasts.
        self._believes = {}
        # When they were told of it, while it has lasted without a break since.
        self._told_at = {}
        self.acknowledged = []

    def look(self):
        """Checks that trouble that lasts has been told, and only once. Returns the new notifications."""
        centre = self._centre
        lasting = {(number, kind): since for number, kind, since in centre.rows(_LASTING_TROUBLE)}
        self._told_at = {key: at for key, at in self._told_at.items() if lasting.get(key, at + 1) <= at}
        news = centre.rows(
            """select n.id, m.number, m.kind, n.active from gbe.notifications n join gbe.alarms m on m.id = n.alarm_id
               where n.id > $1 and m.kind not in ('no_communication', 'discontinued') order by n.id""",
            self._last_id,
        )
        for self._last_id, *trouble, lasts in news:
            trouble = tuple(trouble)
            assert trouble not in self._told_at, f"told again of {trouble}, which has not changed"
            self._believes[trouble] = lasts
            if lasts:
                self._told_at[trouble] = centre.now
        assert centre.rows(_OPEN_FAULTS_WITH_NO_ALARM) == []
        if centre.daemon:
            assert {trouble for trouble, lasts in self._believes.items() if lasts} == set(lasting)
        return news

    def has_seen_what_is_acknowledged(self):
        """Trouble that returns is new again, unless it was acknowledged at its third occurrence or later."""
        for alarm in self._centre.alarms():
            if alarm["acknowledged_at"] is not None and alarm["kind"] != "discontinued":
                assert any(_covers(seen, at, alarm) for seen, at in self.acknowledged), alarm


def _covers(seen, seen_at, alarm):
    has_returned = alarm["last_began"] > seen_at and alarm["occurrences"] > seen["occurrences"]
    is_alike = (seen["number"], seen["kind"]) == (alarm["number"], alarm["kind"])
    return is_alike and (seen["occurrences"] >= 3 or not has_returned)
