"""Jobs, causes and inspections."""

from tests.console.changing_routes import THE_AUTHORITY, Call, Form
from tests.console.changing_routes.duty import FAULT, alarm, link_alarm

JOB = {"assigned_to": "Sektori", "due": "2030-01-01", "cause": "Ice", "work_done": "Relaid"}
VISIT = "select gbe.add_inspection($1, '2026-03-02')"
CAUSE = "select gbe.add_cause($1)"

CASES = [
    Form("/work/jobs?alarm={id}", "job", JOB, given=alarm),
    Form("/work/jobs?alarm={id}", "job", JOB, given=link_alarm, about=THE_AUTHORITY),
    Form("/work/jobs?fault={id}", "job", JOB, given=FAULT),
    Call("PATCH", "/alarms/{id}/job", JOB, given=alarm),
    Call("PATCH", "/faults/{id}/job", JOB, given=FAULT),
    Form("/work/causes", "add", {"name": "Seals"}, about=THE_AUTHORITY),
    Form("/work/causes", "change", {"cause": "{number}", "name": "Otters"}, given=CAUSE, about=THE_AUTHORITY),
    Call("POST", "/causes", {"name": "Whales"}, about=THE_AUTHORITY),
    Call("PATCH", "/causes/{id}", {"withdrawn": True}, given=CAUSE, about=THE_AUTHORITY),
    Form("/aid/work?number={number}", "visit", {"inspector": "Sektori"}),
    Form(
        "/aid/work?number={number}&inspection={id}",
        "change",
        {"button": "withdrawn", "reason": "No"},
        given=VISIT,
    ),
    Form("/aid/work?number={number}", "interval", {"every": "1y"}),
    Form("/work/inspections", "visit", {"number": "{number}"}),
    Form("/work/inspections", "intervals", {"category_1": "1y"}, about=THE_AUTHORITY),
    Form("/work/inspections/upload", "upload", file="number,date\n{number},2026-03-02\n"),
    Call("POST", "/inspections", {"number": "{number}"}),
    Call("PATCH", "/inspections/{id}", {"note": "Sound", "reason": "Left out"}, given=VISIT),
    Call("POST", "/inspection-intervals", {"number": "{number}", "every": "1y"}),
    Call("POST", "/inspection-intervals", {"category": 2, "every": "1y"}, about=THE_AUTHORITY),
]
