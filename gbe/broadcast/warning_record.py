"""Recording that a person has sent a warning or a cancellation. SQL numbers and judges each, and keeps the trail.

Values are as a user types them. A time is ISO 8601, in the configured zone unless it has an offset.
"""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from asyncpg import Record

from gbe.broadcast.warning_draft import draft_cancellation, draft_text, warning_facts
from gbe.broadcast.warning_lists import get_warning, in_force_for
from gbe.broadcast.warning_text import without_blanks
from gbe.errors import UserError
from gbe.runtime.clock import parse_moment
from gbe.store.connection import Connection, stored_zone


class Sent(NamedTuple):
    """What a person says of a message that they have sent. What is None or empty has a default."""

    # By default GBE's draft.
    text: str | None = None
    # By default that of the warning which it ends. A first warning needs one.
    series: str | None = None
    # Such as 12/26. By default the next.
    warning_number: str | None = None
    at: str | None = None
    sea_area: str | None = None
    chart: str | None = None
    comment: str | None = None
    # What a warning covers. By default all of the aid's trouble.
    fault_ids: Sequence[int] = ()
    alarm_ids: Sequence[int] = ()


async def issue_warning(connection: Connection, number: str, sent: Sent) -> Record:
    """Returns its row of gbe.warnings."""
    text = sent.text or await _drafted(connection, number, sent, None)
    query = "select gbe.issue_warning($1, $2, $3, $4, $5, $6, $7, $8, $9)"
    values = await _values(connection, sent, text, None)
    warning_id = await connection.fetchval(query, number, *values, sent.fault_ids, sent.alarm_ids)
    return await get_warning(connection, warning_id)


async def replace_warning(connection: Connection, earlier: Record, sent: Sent) -> Record:
    text = sent.text or await _drafted(connection, earlier["number"], sent, earlier["reference"])
    query = "select gbe.replace_warning($1, $2, $3, $4, $5, $6, $7, $8, $9)"
    values = await _values(connection, sent, text, earlier)
    warning_id = await connection.fetchval(query, earlier["id"], *values, sent.fault_ids, sent.alarm_ids)
    return await get_warning(connection, warning_id)


async def cancel_warning(connection: Connection, earlier: Record, sent: Sent) -> Record:
    text = sent.text or draft_cancellation(await warning_facts(connection, earlier["number"]), earlier)
    query = "select gbe.cancel_warning($1, $2, $3, $4, $5, $6, $7)"
    values = await _values(connection, sent, text, earlier)
    return await get_warning(connection, await connection.fetchval(query, earlier["id"], *values))


async def correct_warning(
    connection: Connection, warning_id: int, columns: Mapping[str, Any], comment: str
) -> Record:
    """`columns` are those of gbe.correct_warning."""
    values = dict(columns)
    if "issued_at" in values:
        moment = await _moment(connection, values["issued_at"])
        values["issued_at"] = moment and moment.isoformat()
    await connection.execute(
        "select gbe.correct_warning($1, $2, $3)", warning_id, json.dumps(values), comment
    )
    return await get_warning(connection, warning_id)


async def notes_on(connection: Connection, recorded: Record) -> list[str]:
    """What whoever has recorded or corrected a message should know."""
    notes = [
        f"{other['reference']} is in force for aid {other['number']}"
        + (f", and its trouble has {other['due']}" if other["due"] else " too")
        for other in await in_force_for(connection, recorded["number"])
        if other["due"] or other["id"] != recorded["id"]
    ]
    if recorded["state"] == "in force" and not (recorded["troubles"] or recorded["fault_ids"]):
        notes.append("it covers no trouble that GBE knows of, so GBE cannot tell when to cancel it")
    if recorded["serial"] > 1 and recorded["state"] != "withdrawn":
        query = "select max(serial) from gbe.warnings where series = $1 and year = $2 and serial < $3"
        last = await connection.fetchval(query, recorded["series"], recorded["year"], recorded["serial"])
        if last and recorded["serial"] - last > 1:
            notes.append(f"the number before it on record is {last}/{recorded['year'] % 100:02}")
    return notes


async def _drafted(connection: Connection, number: str, sent: Sent, replaces: str | None) -> str:
    facts = await warning_facts(connection, number)
    query = "select troubles from gbe_store.trouble_to_cover(gbe_store.aton_id($1), $2, $3, $4)"
    moment = await _moment(connection, sent.at)
    if not (troubles := await connection.fetchval(query, number, moment, sent.fault_ids, sent.alarm_ids)):
        raise UserError(
            f"nothing that calls for a warning is known of aid {number}: give the text that was sent"
        )
    return draft_text(facts, troubles, replaces)


async def _values(connection: Connection, sent: Sent, text: str, earlier: Record | None) -> tuple[Any, ...]:
    sea_area = sent.sea_area or (earlier["sea_area"] if earlier else None)
    text = without_blanks(text, sea_area, sent.chart)
    if earlier:
        text = text.replace("CANCEL [SERIES] ____/__", f"CANCEL {earlier['reference']}")
    moment = await _moment(connection, sent.at)
    return text, sent.series or None, sent.warning_number, moment, sea_area, sent.comment


async def _moment(connection: Connection, typed: str | None) -> datetime | None:
    if typed is None or not typed.strip():
        return None
    try:
        moment = parse_moment(typed, await stored_zone(connection))
    except UserError as error:
        raise UserError(f"time: {error}") from None
    if not 2000 <= moment.year < 2100:
        raise UserError(f"time: {typed} is not in this century")
    return moment
