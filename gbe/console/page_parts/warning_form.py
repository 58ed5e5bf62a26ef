"""The form that records a warning or a cancellation."""

from asyncpg import Record

from gbe.broadcast.warning_draft import warning_facts
from gbe.broadcast.warning_record import Sent, notes_on
from gbe.console.frame.page import Done
from gbe.console.frame.visit import Visit, link
from gbe.errors import UserError

ONE_WARNING = "/warnings/one"


async def sent_in_form(visit: Visit, number: str) -> Sent:
    """Refuses a text that was drafted for other trouble, or the warning would seem to cover what it does not say."""
    form = visit.form
    troubles = (await warning_facts(visit.db, number))["troubles"]
    if "troubles" in form and form["troubles"].split() != troubles:
        raise UserError(
            f"what is wrong with the aid has changed since this was drafted, to {', '.join(troubles) or 'nothing'}: "
            "check the text, and record it again"
        )
    names = ("text", "series", "warning_number", "at", "sea_area", "chart", "comment")
    return Sent(**{name: form[name].strip() for name in names})  # type: ignore[arg-type]


async def recorded(visit: Visit, message: Record) -> Done:
    notes = "".join(f" {note[0].upper()}{note[1:]}." for note in await notes_on(visit.db, message))
    return Done(f"{message['reference']} is on record.{notes}", link(ONE_WARNING, id=message["id"]))
