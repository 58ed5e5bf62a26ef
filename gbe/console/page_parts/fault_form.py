"""What the pages of the fault log share: the form that enters a fault."""

from gbe.console.frame.page import Done
from gbe.console.frame.visit import Visit, link
from gbe.faults import entering


async def enter_fault(visit: Visit, number: str) -> Done:
    form = visit.form
    details = {column: form[column] for column in (*entering.TIMES, "source")}
    fault_id = await entering.add_fault(visit.db, number, form["kind"], form["comment"], **details)
    # Its own page says what it does to the figures, which may be more than a notice holds.
    return Done(f"Fault {fault_id} is entered.", link("/fault", id=fault_id))
