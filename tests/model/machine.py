"""The state machine without its operations: how a run begins, what is checked after each step, and how it ends."""

import random
import sys
from contextlib import closing, contextmanager
from unittest.mock import patch

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant

from gbe.accounting import ledger
from tests.model import properties
from tests.model.centre import Centre
from tests.model.clock import DAY, HOUR, MINUTE, SECOND, as_date, local
from tests.model.facts import (
    AIDS,
    LOGGED_AT_FIRST,
    WITH_TELEMETRY,
    Facts,
    add_the_aids,
    enter_in_another_order,
)

# Shortly before a new year, a change of the clocks, dusk, and a new month.
STARTS = ["2024-12-31 23:30", "2025-03-29 23:45", "2025-03-30 20:00", "2025-03-31 12:00"]

# Most of a run's operations fall on one aid, since faults hide where operations meet.
aids = st.runner().flatmap(lambda machine: st.sampled_from([machine.favourite] * 8 + list(AIDS)))
# Around the 15 minutes in which trouble reopens its alarm, the aids' timeouts, and a night.
durations = st.sampled_from(
    [
        10 * MINUTE,
        SECOND,
        MINUTE,
        5 * MINUTE,
        15 * MINUTE,
        16 * MINUTE,
        HOUR,
        2 * HOUR,
        7 * HOUR,
        DAY,
        3 * DAY,
    ]
)
# Stands for one of the things that exist when the rule runs. See `pick`.
places = st.integers(0, 7)


def pick(things, place):
    """Counts from the newest."""
    things = list(things)
    return things[-1 - place % len(things)]


class Machine(RuleBasedStateMachine):
    def __init__(self, server):
        super().__init__()
        self._server, self.centre, self.facts = server, None, Facts()

    @initialize(
        start=st.sampled_from(STARTS), favourite=st.sampled_from(list(AIDS)), order=st.integers(0, 999)
    )
    def begin(self, start, favourite, order):
        self.favourite = favourite
        self.centre, self._rng = Centre(self._server, local(start)), random.Random(order)
        self.duty_officer = properties.DutyOfficer(self.centre)
        self.daemon_known_gone_from = self.centre.now
        add_the_aids(self.centre)
        for number in LOGGED_AT_FIRST:
            self.set_undated(number, logged_since=as_date(self.centre.now - 2 * DAY))
        self.centre.start_daemon()

    def set_undated(self, number, **columns):
        self.centre.change_aid_now(number, columns)
        self.facts.undated.setdefault(number, {}).update(columns)

    def has_daemon(self):
        return self.centre.daemon is not None

    def journal_begins(self, number):
        """From when an aid's past can be worked out again. Before that, order matters by design."""
        floor = self.centre.value("select greatest(journal_floor, 'epoch') from gbe_store.setting")
        return floor if number in WITH_TELEMETRY else 0

    def ago(self, number, age):
        """The moment that long ago, or the nearest one for which something can be entered of the aid."""
        established, retired = self.facts.lifetime(number)
        return min(max(self.centre.now - age, self.journal_begins(number), established), retired - SECOND)

    def settle(self):
        """Returns what the duty officer was told."""
        self.centre.settle()
        return self.duty_officer.look()

    @contextmanager
    def changing_nothing(self):
        """For something that is done and undone, which must leave only a trail. It needs the daemon."""
        self.centre.flush()
        before = properties.results(self.centre, with_what_people_see=True)
        yield
        self.settle()
        properties.assert_the_same(before, properties.results(self.centre, with_what_people_see=True))

    @invariant()
    def holds_after_each_step(self):
        self.settle()
        self.duty_officer.has_seen_what_is_acknowledged()
        properties.working_is_shown_only_when_it_is_known(self.centre, self.daemon_known_gone_from)
        properties.stretches_add_up_to_the_days(self.centre)

    def the_same_facts_in_another_order_give_the_same_results(self):
        if not self.has_daemon():
            self.centre.start_daemon()
        self.centre.flush()
        # The second centre also counts each quiet day by itself, where the first has passed them in runs.
        with (
            closing(Centre(self._server, self.centre.now)) as second,
            patch.object(ledger, "FEWEST_DAYS", 10**6),
        ):
            enter_in_another_order(self.facts, self.centre, second, self._rng)
            second.flush()
            properties.assert_the_same(properties.results(self.centre), properties.results(second))

    def teardown(self):
        if self.centre:
            with closing(self.centre):
                if sys.exception() is None:
                    self.the_same_facts_in_another_order_give_the_same_results()
