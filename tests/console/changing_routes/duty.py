"""Alarms, silences, commands and faults."""

from datetime import UTC, datetime, timedelta

from tests.console.changing_routes import NOBODY, THE_AUTHORITY, Call, Form
from tests.notify.raised import raise_alarm, raise_link_alarm

WHY = {"comment": "Seen from the tender"}
FAULT = "select gbe.add_fault($1, 'unlit', 'Dark', began => now() - interval '1 day')"
WITHDRAWN = (FAULT, "select id from gbe.faults, gbe.withdraw_fault(id, 'No') where number = $1")
DOUBT = """insert into gbe_store.aton_state
               (aton_id, doubt, doubted_latitude, doubted_longitude, doubted_since, last_session_id, ledger)
           values (gbe_store.aton_id($1), 'a jump', 59, 24, '2026-03-02 12:00Z', 0, '')"""
SILENCE = {"hours": "1", "reason": "Tender at work"}


async def alarm(db, number):
    return await raise_alarm(db, number, began=datetime.now(UTC) - timedelta(hours=1))


async def acknowledged_alarm(db, number):
    await db.execute("select gbe.acknowledge_alarm($1)", alarm_id := await alarm(db, number))
    return alarm_id


async def link_alarm(db, number):
    return await raise_link_alarm(db, f"feed {number}", [])


CASES = [
    Form("/alarms", "acknowledge", {"ids": "{id}"}, given=alarm),
    Form(
        "/alarms", "acknowledge", {"ids": "{id}", "button": "comment", "in_place": "yes"} | WHY, given=alarm
    ),
    Form("/alarms", "acknowledge", {"ids": "{id}"}, given=link_alarm, about=THE_AUTHORITY),
    Form("/alarm?id={id}", "answer", {"button": "hand-back"}, given=acknowledged_alarm),
    Call("POST", "/alarms/{id}/acknowledge", given=alarm),
    Call("POST", "/alarms/{id}/hand-back", given=acknowledged_alarm),
    Call("POST", "/alarms/{id}/comment", WHY, given=alarm),
    Form("/reliability/repairs", "milestone", {"alarm": "{id}", "milestone": "responded"}, given=alarm),
    Form("/alarms/silences", "silence", {"number": "{number}"} | SILENCE),
    Form("/alarms/silences", "silence", {"group": "{number}"} | SILENCE),
    Form("/alarms/silences", "silence", {"kind": "reset"} | SILENCE, about=THE_AUTHORITY),
    Form(
        "/alarms/silences",
        "cancel",
        {"id": "{id}"},
        given="select gbe.silence_alarms('Work', now() + interval '1 h', $1)",
    ),
    Form("/system/notifications", "test", about=NOBODY, stores=False),
    Form("/aid?number={number}", "confirm-position", {"since": "2026-03-02T12:00Z"} | WHY, given=DOUBT),
    Form("/aid/commands?number={number}", "send", {"verb": "reset", "days": "1"}),
    Form(
        "/aid/commands?number={number}",
        "cancel",
        {"id": "{id}"},
        given="select gbe.send_command($1, 'reset')",
    ),
    Form("/faults", "add", {"number": "{number}", "kind": "unlit"} | WHY),
    Form("/aid/faults?number={number}", "add", {"kind": "unlit"} | WHY),
    Form("/fault?id={id}", "end", WHY, given=FAULT),
    Form("/fault?id={id}", "change", {"source": "A pilot", "reason": "Left out"}, given=FAULT),
    Form("/fault?id={id}", "withdraw", WHY, given=FAULT),
    Form("/fault?id={id}", "restore", WHY, given=WITHDRAWN),
    Form("/faults/upload", "upload", file="number,kind,began\n{number},unlit,2026-03-02 12:00\n"),
    Call("POST", "/faults", {"number": "{number}", "kind": "unlit"} | WHY),
    Call("PATCH", "/faults/{id}", {"source": "A pilot", "reason": "Left out"}, given=FAULT),
    Call("POST", "/faults/{id}/end", WHY, given=FAULT),
    Call("POST", "/faults/{id}/withdraw", WHY, given=FAULT),
]
