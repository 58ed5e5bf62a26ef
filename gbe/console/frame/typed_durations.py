"""A duration in a form: a field, and beside it a menu for the unit of a bare number."""

import re

from gbe.console.frame.visit import Fields
from gbe.errors import UserError
from gbe.figures.durations import parse_duration_ms

_BARE_NUMBER = re.compile(r"[-+−]?[0-9]+([.,][0-9]+)?")


def typed_duration_ms(form: Fields, name: str) -> int:
    """Empty is 0. A form that has no such menu, as release 0.1.0's had not, means milliseconds."""
    text = form[name].strip() or "0"
    if _BARE_NUMBER.fullmatch(text) and re.search("[1-9]", text):
        if not (unit := form.get(f"{name}-unit", "ms")):
            raise UserError(f"{text} needs a unit: choose one, or type it as in {text} min")
        text += unit
    # 1,500 could be either of two numbers.
    return parse_duration_ms(re.sub(r",(?=[0-9]{1,2}(?![0-9]))", ".", text))
