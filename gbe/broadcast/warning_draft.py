"""Drafting a navigational warning for what is wrong with an aid now. A person sends it, never GBE."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from asyncpg import Record

from gbe.accounting.geodesy import spell_course
from gbe.broadcast.warning_lists import in_force_for
from gbe.broadcast.warning_text import cancellation, key_words, spell_aid, spell_position, spell_time, warning
from gbe.errors import UserError
from gbe.store.connection import Connection

HOW_TO_USE = (
    "fill in the blanks: the series and number, the sea area and the chart. "
    "Only the key words have been checked against the IMO/IHO/WMO manual S-53, and GBE sends nothing"
)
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
    """What is to be sent next. It cites the aid's warning in force, or of several the one that is out of date."""
    facts = await warning_facts(connection, number)
    in_force = await in_force_for(connection, number)
    cited = in_force[0] if in_force else None
    reason = _NO_WARNING_OWED.get(facts["state"])
    if reason and not cited:
        return Draft(None, None, False, [f"aid {number} {reason}, so there is nothing to draft"])
    notes = [*map(_standing, in_force), *([f"aid {number} {reason}"] if reason else _notes(facts))]
    reference, due = (cited["reference"], cited["due"]) if cited else (None, None)
    if facts["troubles"] and due != "ended":
        text = draft_text(facts, facts["troubles"], reference if due == "changed" else None)
        return Draft(text, _cancellation(facts, "RESTORED TO NORMAL", reference), False, notes)
    if cited:
        return Draft(None, draft_cancellation(facts, cited), due == "ended", notes)
    over = _cancellation(facts, _how_it_ended(facts), None)
    if facts["over_since"] is None:
        return Draft(
            None, over, False, [f"nothing that calls for a warning is known of aid {number}", *notes]
        )
    if await _was_cancelled(connection, number, facts):
        return Draft(None, over, False, [f"the last warning for aid {number} has been cancelled", *notes])
    when = spell_time(facts["over_since"])
    if facts["was_false"]:
        return Draft(
            None, over, True, [f"its last fault, which lasted until {when}, was withdrawn as false", *notes]
        )
    return Draft(None, over, True, [f"its last trouble ended at {when}", *notes])


async def warning_facts(connection: Connection, number: str) -> Record:
    facts = await connection.fetchrow("select * from gbe_store.warning_facts($1)", number)
    if facts is None:
        raise UserError(f"there is no aid numbered {number!r}")
    return facts


def draft_text(facts: Record, troubles: Collection[str], replaces: str | None = None) -> str:
    words = key_words(troubles, facts["floating"])
    if "adrift" in troubles and facts["fix_time"]:
        place = spell_position(facts["fix_latitude"], facts["fix_longitude"])
        words.append(f"ADRIFT IN VICINITY {place} AT {spell_time(facts['fix_time'])}")
    return warning(facts["group"], f"{_aid(facts)} {' AND '.join(words)}", replaces)


def draft_cancellation(facts: Record, cancelled: Record) -> str:
    """Of a warning on record. It gives no reason while anything is wrong, since "restored" would be false."""
    says_why = cancelled["troubles"] and not facts["troubles"]
    return _cancellation(facts, _how_it_ended(facts) if says_why else None, cancelled["reference"])


def _aid(facts: Record) -> str:
    kind = "BUOY" if facts["floating"] else "BEACON" if facts["light"] == "none" else "LIGHT"
    return spell_aid(facts["name"], kind, facts["latitude"], facts["longitude"])


def _cancellation(facts: Record, words: str | None, reference: str | None) -> str:
    return cancellation(facts["group"], words and f"{_aid(facts)} {words}", reference)


def _how_it_ended(facts: Record) -> str:
    if facts["state"] == "retired":
        return "PERMANENTLY DISCONTINUED" if facts["floating"] else "PERMANENTLY REMOVED"
    if facts["state"] == "seasonal":
        return "REMOVED FOR THE SEASON"
    return "WAS REPORTED IN ERROR" if facts["was_false"] else "RESTORED TO NORMAL"


async def _was_cancelled(connection: Connection, number: str, facts: Record) -> bool:
    """Whether the aid's last trouble had a warning, which is no longer in force."""
    query = "select exists (select from gbe.warnings where number = $1 and state = 'cancelled' and ended_at >= $2)"
    return bool(await connection.fetchval(query, number, facts["over_since"]))


def _standing(in_force: Record) -> str:
    if in_force["due"]:
        return f"{in_force['reference']} is in force, and its trouble has {in_force['due']}"
    return f"{in_force['reference']} is in force, and needs no change"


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
    if facts["heeling"]:
        yield "its own reports say that it heels, which tilts the beam"
    if facts["racon_failed"]:
        yield "its own reports say that the racon has failed"
    if facts["doubt"]:
        yield f"its newest fix is doubted, and is not used: {facts['doubt']}"
    if facts["last_report"] and not facts["in_contact"]:
        yield f"it has been silent since its report of {spell_time(facts['last_report'])}"
    elif facts["state"] == "unknown":
        yield "its reports do not show that it is working now"
