"""The notes of the hand-over."""

from tests.console.changing_routes import NOBODY, Form

NOTE = "insert into gbe_store.watch_note (author, text) values ({}, $1) returning id"

CASES = [
    Form("/alarms/log", "leave-note", {"text": "Tender at 06:00"}, about=NOBODY),
    Form("/alarms/log", "sign-note", {"id": "{id}"}, given=NOTE.format("'someone else'"), about=NOBODY),
    Form("/alarms/log", "withdraw-note", {"id": "{id}"}, given=NOTE.format("'south'"), about=NOBODY),
]
