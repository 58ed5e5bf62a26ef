"""More rules like those of operations.py: a duty officer sends what is due, and makes slips."""

import asyncpg
from hypothesis import strategies as st
from hypothesis.stateful import invariant, precondition, rule

from gbe.broadcast import warning_lists, warning_record
from gbe.broadcast.warning_record import Sent
from tests.model.machine import Machine, pick, places

_TROUBLE_THAT_NOBODY_IS_REMINDED_OF = """
    select number, state from gbe.aton_status s where state in ('light_down', 'off_position', 'discontinued')
      and not exists (select from gbe.warnings_due d where d.number = s.number)
      and not exists (select from gbe.warnings w where w.number = s.number and w.state = 'in force')
"""
_WARNINGS_OF_NOTHING = """
    select w.reference from gbe.warnings w join gbe.aton_status s using (number)
    where w.state = 'in force' and s.state in ('working', 'no_fault_reported', 'seasonal')
      and not exists (select from gbe.warnings_due d where d.warning_id = w.id and d.due = 'ended')
"""


async def _send_what_is_due(connection):
    """One message at a time, since each changes what is due for its aid. Returns their references."""
    references = []
    while due := await warning_lists.warnings_due(connection):
        assert len(references) < 30, due
        if due[0]["due"] == "no warning":
            sent = await warning_record.issue_warning(connection, due[0]["number"], Sent(series="LOCAL"))
        else:
            send = (
                warning_record.cancel_warning if due[0]["due"] == "ended" else warning_record.replace_warning
            )
            sent = await send(
                connection, await warning_lists.get_warning(connection, due[0]["warning_id"]), Sent()
            )
        references.append(sent["reference"])
    return references


class Warnings(Machine):
    references = ()

    @rule()
    def send_the_warnings_that_are_due(self):
        self.references += tuple(self.centre.ask(_send_what_is_due))
        assert len(set(self.references)) == len(self.references)

    @precondition(lambda self: self.references)
    @rule(place=places, withdrawn=st.booleans())
    def withdraw_or_restore_a_warning(self, place, withdrawn):
        entry = self.centre.ask(warning_lists.warning_named, pick(self.references, place))
        try:
            self.centre.ask(warning_record.correct_warning, entry["id"], {"withdrawn": withdrawn}, "a slip")
        except asyncpg.RaiseError:
            changes_nothing = withdrawn == (entry["state"] == "withdrawn")
            assert changes_nothing or entry["cancelled_by" if withdrawn else "cancels"]

    @invariant()
    def what_ships_are_told_is_true_or_is_listed_as_due(self):
        self.settle()
        for query in (_TROUBLE_THAT_NOBODY_IS_REMINDED_OF, _WARNINGS_OF_NOTHING):
            wrong = self.centre.rows(query)
            assert not wrong, wrong
