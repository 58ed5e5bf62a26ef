"""More rules like those of operations.py: dated entries of the register, time out of service, and signing off."""

import json

import asyncpg
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import invariant, precondition, rule

from gbe.figures import yearly_sign_off
from tests.model.clock import DAY, NEVER, SECOND, as_date, as_text, local
from tests.model.machine import Machine, aids, durations, pick, places

# Before now, or planned.
ages = durations | durations.map(lambda duration: -duration) | st.just(0)
CHANGES = [
    *({"light": light} for light in ("none", "always", "night")),
    *({name: value} for name in ("floating", "racon") for value in (True, False)),
    *({"light_season": season} for season in ("01-01..03-30", "03-31..12-31", None)),
    *({"interval_s": seconds} for seconds in (180, 7200)),
    *({"category": category} for category in (1, 3)),
]


class Entries(Machine):
    def _changeable_entries(self):
        return [
            id
            for id, entry in self.facts.entries.items()
            if entry["at"] >= self.journal_begins(entry["number"])
        ]

    def _has_entry(self, number, at):
        return any((entry["number"], entry["at"]) == (number, at) for entry in self.facts.entries.values())

    with_an_entry = precondition(lambda self: self._changeable_entries())

    @rule(number=aids, age=ages, columns=st.sampled_from(CHANGES))
    def change_an_aid_from_a_time(self, number, age, columns):
        entry = {"number": number, "at": self.ago(number, age), "columns": columns}
        if not self._has_entry(number, entry["at"]):
            self.facts.entries[self.centre.change_aid(**entry)] = entry

    @with_an_entry
    @rule(place=places, age=st.none() | ages, value=places)
    def correct_an_entry(self, place, age, value):
        entry = self.facts.entries[entry_id := pick(self._changeable_entries(), place)]
        number = entry["number"]
        at = entry["at"] if age is None else self.ago(number, age)
        columns = pick((change for change in CHANGES if change.keys() == entry["columns"].keys()), value)
        # An entry cannot be moved onto or past another, and a correction reaches later entries that repeat it.
        is_the_last = not any(
            other is not entry and other["number"] == number and other["at"] >= min(at, entry["at"])
            for other in self.facts.entries.values()
        )
        if is_the_last and (at, columns) != (entry["at"], entry["columns"]):
            query = "select gbe.correct_entry($1, $2, $3, 'a slip', $4)"
            self.centre.value(query, number, entry_id, json.dumps(columns), at)
            entry |= {"at": at, "columns": columns}

    @with_an_entry
    @rule(place=places)
    def withdraw_an_entry(self, place):
        entry = self.facts.entries.pop(entry_id := pick(self._changeable_entries(), place))
        self.centre.value("select gbe.withdraw_entry($1, $2, 'a slip')", entry["number"], entry_id)

    @rule(
        number=aids,
        column=st.sampled_from(["logged_since", "established"]),
        days=st.none() | st.integers(0, 4),
    )
    def change_when_the_log_or_the_aid_began(self, number, column, days):
        moment = self.centre.now - (days or 0) * DAY
        if column == "established":
            moment = min(moment, *self.facts.moments(number), self.facts.lifetime(number)[1] - SECOND)
        # It can bear on any day, so all of them must be within reach.
        if not self.journal_begins(number):
            self.set_undated(number, **{column: None if days is None else as_date(moment)})

    @rule(number=st.sampled_from(["SPAR", "BARE"]), age=ages)
    def retire_an_aid_or_take_that_back(self, number, age):
        if at := self.facts.retired.pop(number, None):
            entry_id = self.centre.entry_at(number, at)
            self.centre.value("select gbe.withdraw_entry($1, $2, 'a slip')", number, entry_id)
        else:
            at = self.facts.retired[number] = (
                max([self.ago(number, age), *self.facts.moments(number)]) + SECOND
            )
            self.centre.change_aid(number, at, {"retired": True})


class OutOfService(Machine):
    def _changeable_absences(self):
        absences = self.facts.absences.items()
        return [id for id, absence in absences if absence["began"] >= self.journal_begins(absence["number"])]

    with_an_absence = precondition(lambda self: self._changeable_absences())

    def _absence(self, number, kind, age, length):
        began = self.ago(number, age)
        return {"number": number, "kind": kind, "began": began, "ended": length and began + length}

    def _overlaps(self, absence, but_for=None):
        return any(
            other["began"] < (absence["ended"] or NEVER) and absence["began"] < (other["ended"] or NEVER)
            for id, other in self.facts.absences.items()
            if other["number"] == absence["number"] and id != but_for
        )

    kinds = st.sampled_from(["seasonal", "discontinued"])

    @rule(number=aids, kind=kinds, age=ages, length=durations | st.none())
    def take_an_aid_out_of_service(self, number, kind, age, length):
        absence = self._absence(number, kind, age, length)
        if absence in self.facts.absences.values():
            assert self.facts.absences[self.centre.add_out_of_service(**absence)] == absence, (
                "it was stored twice"
            )
        elif self._overlaps(absence):
            with pytest.raises(asyncpg.RaiseError, match="overlap"):
                self.centre.add_out_of_service(**absence)
        else:
            self.facts.absences[self.centre.add_out_of_service(**absence)] = absence

    @with_an_absence
    @rule(place=places, kind=kinds, age=ages, length=durations | st.none())
    def change_a_time_out_of_service(self, place, kind, age, length):
        former = self.facts.absences[absence_id := pick(self._changeable_absences(), place)]
        absence = self._absence(former["number"], kind, age, length)
        if absence != former and not self._overlaps(absence, but_for=absence_id):
            columns = {"kind": kind, "began": as_text(absence["began"]), "ended": as_text(absence["ended"])}
            self.centre.value(
                "select gbe.change_out_of_service($1, $2, 'a slip')", absence_id, json.dumps(columns)
            )
            former |= absence

    @with_an_absence
    @rule(place=places)
    def withdraw_a_time_out_of_service(self, place):
        del self.facts.absences[absence_id := pick(self._changeable_absences(), place)]
        self.centre.value("select gbe.withdraw_out_of_service($1, 'a slip')", absence_id)


class SigningOff(Machine):
    signed = None

    def _signed_figures(self, comparison):
        figures = [dict(row) for row in comparison.figures]
        return [
            {name: value for name, value in row.items() if name.startswith("signed_")}
            for row in figures
            if any(value is not None for name, value in row.items() if name.startswith("signed_"))
        ]

    def _can_sign(self):
        has_days = self.centre.value("select exists (select from gbe.day_sum where date < '2025-01-01')")
        return (
            self.signed is None and self.has_daemon() and self.centre.now > local("2025-01-01") and has_days
        )

    @precondition(lambda self: self._can_sign())
    @rule()
    def sign_the_year_off(self):
        self.centre.flush()
        self.centre.ask(yearly_sign_off.sign, 2024, "as reported")
        comparison = self.centre.ask(yearly_sign_off.compare_year, 2024)
        assert comparison.moved == comparison.changes == []
        self.signed = self._signed_figures(comparison)

    @precondition(lambda self: self.signed is not None)
    @invariant()
    def signed_figures_stay_and_every_move_is_explained(self):
        self.settle()
        comparison = self.centre.ask(yearly_sign_off.compare_year, 2024)
        assert self._signed_figures(comparison) == self.signed
        assert comparison.unexplained == []
