"""What the forms of jobs and inspections share."""

from collections.abc import Iterable

from gbe.console.frame.page import Done
from gbe.console.frame.visit import Fields, Visit
from gbe.figures.dates import parse_day
from gbe.work.inspections import add_inspection


def edited_fields(form: Fields, names: Iterable[str]) -> dict[str, str]:
    """Those that the person changed, so that a colleague's change to another field stays."""
    return {name: form[name] for name in names if name in form and form[name] != form.get(f"{name}-was")}


async def record_visit(visit: Visit, number: str) -> Done:
    form = visit.form
    day = parse_day(form["date"]) if form["date"].strip() else None
    await add_inspection(visit.db, number, day, form["inspector"], form["note"])
    return Done(f"The visit to aid {number} is recorded.")
