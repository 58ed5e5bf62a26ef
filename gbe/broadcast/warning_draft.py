"""Drafting a navigational warning for what is wrong with an aid now. A person sends it, never GBE."""

from collections.abc import Iterator
from typing import NamedTuple

from asyncpg import Record

from gbe.accounting.geodesy import distance_m, spell_course
from gbe.broadcast.warning_text import cancellation, key_words, spell_aid, spell_position, spell_time, warning
from gbe.errors import UserError
from gbe.store.connection import Connection

HOW_TO_USE = (
    "fill in the blanks: the series and number, the sea area and the chart. "
    "The wording has not been checked against the IMO/IHO/WMO manual S-53, and GBE sends nothing"
)
# A buoy that is this far outside its guard ring is no longer on its mooring.
ADRIFT_M = 1852
_NO_WARNING_OWED = {"retired": "is retired", "seasonal": "is lifted for the season"}


class Draft(NamedTuple):
    # None if nothing is known to be wrong.
    warning: str | None
    # The text to send when the trouble is over. None for an aid that is retired or lifted for the season.
    cancellation: str | None
    # Whether the trouble is over, so that the cancellation is due.
    cancel_now: bool
    # What the sender should know first.
    notes: list[str]


async def draft_warning(connection: Connection, number: str) -> Draft:
    facts = await connection.fetchrow("select * from gbe_store.warning_facts($1)", number)
    if facts is None:
        raise UserError(f"there is no aid numbered {number!r}")
    if reason := _NO_WARNING_OWED.get(facts["state"]):
        return Draft(None, None, False, [f"aid {number} {reason}, so there is nothing to draft"])
    kind = "BUOY" if facts["floating"] else "BEACON" if facts["light"] == "none" else "LIGHT"
    aid = spell_aid(facts["name"], kind, facts["latitude"], facts["longitude"])
    restored = cancellation(facts["group"], f"{aid} RESTORED TO NORMAL")
    notes = list(_notes(facts))
    if words := _key_words(facts):
        return Draft(warning(facts["group"], f"{aid} {' AND '.join(words)}"), restored, False, notes)
    if facts["over_since"] is None:
        return Draft(
            None, restored, False, [f"nothing that calls for a warning is known of aid {number}", *notes]
        )
    when = spell_time(facts["over_since"])
    if facts["was_false"]:
        in_error = cancellation(facts["group"], f"{aid} WAS REPORTED IN ERROR")
        return Draft(
            None,
            in_error,
            True,
            [f"its last fault, which lasted until {when}, was withdrawn as false", *notes],
        )
    return Draft(None, restored, True, [f"its last trouble ended at {when}", *notes])


def _key_words(facts: Record) -> list[str]:
    if facts["state"] == "discontinued":
        return ["TEMPORARILY DISCONTINUED"]
    measured = {"unlit": "light_down", "off-station": "off_position", "racon": "racon_failed"}
    words = key_words({*facts["fault_kinds"], *(kind for kind, fact in measured.items() if facts[fact])})
    if "OFF STATION" in words and _is_adrift(facts):
        place = spell_position(facts["fix_latitude"], facts["fix_longitude"])
        words.append(f"ADRIFT IN VICINITY {place} AT {spell_time(facts['fix_time'])}")
    return words


def _is_adrift(facts: Record) -> bool:
    if not (facts["off_position"] and facts["fix_time"] and facts["fix_latitude"] is not None):
        return False
    return bool(distance_m(*_from_station_to_fix(facts)) > facts["guard_radius_m"] + ADRIFT_M)


def _from_station_to_fix(facts: Record) -> tuple[float, float, float, float]:
    return facts["latitude"], facts["longitude"], facts["fix_latitude"], facts["fix_longitude"]


def _notes(facts: Record) -> Iterator[str]:
    for fault_id, kind in zip(facts["fault_ids"], facts["fault_kinds"], strict=True):
        yield f"fault {fault_id} is open: {kind}" + ", for which there is no key word" * (
            not key_words({kind})
        )
    if facts["state"] == "discontinued":
        return
    if facts["light_down"]:
        yield ": ".join(filter(None, ["its own reports say that the light is down", facts["light_detail"]]))
    if facts["off_position"]:
        yield "its own reports say that it is off position"
        if facts["fix_latitude"] is not None:
            yield f"its last believed fix is {spell_course(*_from_station_to_fix(facts))} from its station"
    if facts["racon_failed"]:
        yield "its own reports say that the racon has failed"
    if facts["doubt"]:
        yield f"its newest fix is doubted, and is not used: {facts['doubt']}"
    if facts["last_report"] and not facts["in_contact"]:
        yield f"it has been silent since its report of {spell_time(facts['last_report'])}"
    elif facts["state"] == "unknown":
        yield "its reports do not show that it is working now"
