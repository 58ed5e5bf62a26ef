"""Spans of time in which something is wrong with an aid: its outages, and its lesser troubles."""

from datetime import date
from functools import lru_cache

from msgspec import Struct

from gbe.accounting.condition import Condition
from gbe.accounting.functions import FUNCTIONS

WRONG_CLOCK_MS = 60_000
_FLAG_KINDS = {"R": "reset", "B": "low_battery", "H": "heel_limit"}


class Episode(Struct, frozen=True, array_like=True, gc=False):
    """Stored with each ledger, by position: add fields only at the end, with a default."""

    kind: str
    began: int
    known_at: int
    counted_ms: int = 0
    ended: int | None = None
    detail: str = ""
    # Whether it rests only on a person's report.
    reported: bool = False
    # The reported faults that have had a part in it.
    fault_ids: tuple[int, ...] = ()
    # For a failing battery, the day on which it is expected to be flat.
    flat_on: date | None = None


def troubles(condition: Condition, flags: str, ongoing: tuple[Episode, ...]) -> list[str]:
    """The kinds of episode that the condition and a report's flags call for."""
    kinds = [_FLAG_KINDS[flag] for flag in _FLAG_KINDS if flag in flags] if flags else []
    kinds += _alarms_of_functions(condition)
    if ongoing and _light_still_suspect(condition, ongoing):
        kinds.append("light_down")
    if not condition.in_contact:
        kinds.append("no_communication")
    return kinds


@lru_cache(4096)
def _alarms_of_functions(condition: Condition) -> tuple[str, ...]:
    return tuple(
        function.alarm
        for function in FUNCTIONS
        if condition.state_of(function) == "down"
        and (condition.in_service_hours or not function.alarm_in_service_time)
    )


def _light_still_suspect(condition: Condition, ongoing: tuple[Episode, ...]) -> bool:
    """Whether a light's outage goes on although the light is not now known to be down.

    Only a lit report proves a repair, so a lamp that is dark for three nights is one outage.
    A failure that clears by day, before any service time was lost, needs no such proof.
    """
    return any(
        episode.kind == "light_down"
        and not episode.reported
        and (condition.light == "unknown" or (condition.light == "off" and episode.counted_ms > 0))
        for episode in ongoing
    )


def counts_now(episode: Episode, condition: Condition) -> bool:
    """Whether time in this condition adds to the episode's `counted_ms`."""
    return episode.kind != "light_down" or (condition.light == "down" and condition.in_service_hours)
