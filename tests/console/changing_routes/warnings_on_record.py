"""Navigational warnings."""

from tests.console.changing_routes import Call, Form

ISSUED = "select gbe.issue_warning($1, 'UNLIT.', 'LOCAL')"
WITHDRAWN = (
    ISSUED,
    """select id from gbe.warnings, gbe.correct_warning(id, '{"withdrawn": true}', 'No') where number = $1""",
)
SENT = {"text": "SOME WORDS.", "series": "LOCAL"}
CORRECTED = {"sea_area": "Baltic", "reason": "Left out"}

CASES = [
    Form("/warning?number={number}", "issue", SENT),
    Form("/warnings/one?id={id}", "replace", SENT, given=ISSUED),
    Form("/warnings/one?id={id}", "cancel", SENT, given=ISSUED),
    Form("/warnings/one?id={id}", "correct", CORRECTED, given=ISSUED),
    Form("/warnings/one?id={id}", "withdraw", {"comment": "Never sent"}, given=ISSUED),
    Form("/warnings/one?id={id}", "restore", {"comment": "It was sent"}, given=WITHDRAWN),
    Call("POST", "/warnings", {"number": "{number}"} | SENT),
    Call("PATCH", "/warnings/{id}", CORRECTED, given=ISSUED),
    Call("POST", "/warnings/{id}/replace", SENT, given=ISSUED),
    Call("POST", "/warnings/{id}/cancel", SENT, given=ISSUED),
]
