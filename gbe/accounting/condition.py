"""How an aid stands at a moment, and what that makes of each function that it owes."""

from functools import lru_cache
from typing import Literal, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from gbe.accounting.facts import Heel, Location
from gbe.accounting.flashers import Light
from gbe.accounting.functions import FUNCTIONS, OTHER_FUNCTIONS, Function, FunctionState
from gbe.accounting.history import Absence
from gbe.accounting.reported import Reported, first_against


class Condition(Struct, frozen=True, gc=False):
    """How an aid stands during a span of time. None is for a function that it does not have."""

    absence: Absence | None
    in_service_hours: bool
    light: Light | None
    heel: Heel | None
    location: Location | None
    in_contact: bool
    # It rests on the fault log alone, so "lit", "in" and contact mean only that no fault was reported.
    logged: bool = False
    # Each other function that it has, with its state.
    others: tuple[tuple[Function, FunctionState], ...] = ()
    # Each function that its own reports leave not known, with the cause.
    unknown_causes: tuple[tuple[Function, str], ...] = ()
    reported: Reported | None = None

    def state_of(self, function: Function) -> FunctionState | None:
        if function in OTHER_FUNCTIONS:
            return dict(self.others).get(function)
        word = getattr(self, function.name)
        return word and ("down" if word == function.down else "unknown" if word == "unknown" else "working")

    def overridden_by(self, reported: Reported) -> "Condition":
        """The condition with the reported faults in it. They outrank the aid's word, but clear none of its trouble."""
        light, location = self.light, self.location
        if reported.light and light not in (None, "down") and (reported.light, light) != ("unknown", "off"):
            light = reported.light
        if reported.location and location not in (None, "out"):
            location = reported.location
        others = tuple((function, _with_faults(function, state, reported)) for function, state in self.others)
        return replace(self, light=light, location=location, others=others, reported=reported)


def _with_faults(function: Function, state: FunctionState, reported: Reported) -> FunctionState:
    if state == "down" or first_against(function, reported.faults):
        return "down"
    return "unknown" if first_against(function, reported.suspected) else state


class Judgement(NamedTuple):
    """What a row of gbe_store.stretch says of a span."""

    function: str
    state: FunctionState | Literal["discontinued"]
    cause: str = ""
    fault_id: int | None = None


@lru_cache(4096)
def judgements(condition: Condition) -> tuple[Judgement, ...]:
    """What is stored of each function that is owed. The day's totals hold the working time of the first three."""
    found = []
    for function in FUNCTIONS:
        is_owed = not function.owed_in_service_time or (condition.in_service_hours and condition.light)
        if (state := condition.state_of(function)) is None or not is_owed or condition.absence == "seasonal":
            continue
        if condition.absence == "discontinued":
            found.append(Judgement(function.name, "discontinued"))
        elif state != "working":
            found.append(Judgement(function.name, state, *_cause(function, state, condition)))
        elif function in OTHER_FUNCTIONS:
            found.append(Judgement(function.name, state))
    return tuple(found)


def _cause(function: Function, state: FunctionState, condition: Condition) -> tuple[str, int | None]:
    reported = condition.reported or Reported((), None, None)
    if state == "down":
        fault = first_against(function, reported.faults)
        return ("reported_fault", fault.id) if fault else ("own_report", None)
    if fault := first_against(function, reported.suspected):
        return "last_seen_working", fault.id
    return dict(condition.unknown_causes)[function], None
