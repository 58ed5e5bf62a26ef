"""The fault log: its list, and each fault with its trail."""

from aiohttp import web

from gbe.console.frame.chosen_aids import aid_filter
from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import NotFound, Visit, whole_number
from gbe.console.page_parts.availability_address import days_asked
from gbe.console.page_parts.fault_form import enter_fault
from gbe.console.sign_in.guard import redirect
from gbe.faults import entering, listing
from gbe.faults.kinds import KINDS
from gbe.figures.corrections import days_in_question
from gbe.figures.settled import is_settled
from gbe.runtime.tables import named
from gbe.store.listing import ROWS_A_PAGE, groups

page = Page("Faults", "/faults", place=22)

_ONE = "/fault"
_CHANGEABLE = ("number", "kind", *entering.TIMES, "source", "comment")


@page.view()
async def show_list(visit: Visit) -> web.Response:
    first_day, last_day = days_asked(visit, None)
    search = listing.FaultSearch(
        aid_filter(visit),
        kind=visit.choice("kind", "", *KINDS),
        state=visit.choice("state", "", *listing.STATES),
        first_day=first_day,
        last_day=last_day,
    )
    if visit.query["format"]:
        return visit.download(await listing.matching_faults(visit.db, search), "faults")
    table = await listing.matching_faults(visit.db, search, visit.offset, ROWS_A_PAGE)
    return visit.render(
        "faults/list.html",
        faults=table.rows,
        groups=await groups(visit.db),
        kinds=KINDS,
        states=listing.STATES,
    )


@page.action("add", role="operator")
async def add(visit: Visit) -> Done:
    return await enter_fault(visit, visit.form["number"].strip())


def _id(visit: Visit) -> int:
    return whole_number("id", visit.query["id"], entering.LARGEST_ID)


@page.view(_ONE)
async def show_one(visit: Visit) -> web.Response:
    if not visit.query["id"]:
        return redirect(page.path)
    fault = await listing.find_fault(visit.db, _id(visit))
    if fault is None:
        raise NotFound(f"there is no fault {_id(visit)}")
    return visit.render(
        "faults/one.html",
        fault=fault,
        kinds=KINDS,
        notes=await listing.notes_on(visit.db, fault["id"]),
        days_in_question=await days_in_question(visit.db, fault["id"]),
        trail=named(await listing.trail(visit.db, fault["id"])),
        settled=await is_settled(visit.db),
    )


@page.action("end", role="operator", path=_ONE)
async def end(visit: Visit) -> Done:
    await entering.end_fault(visit.db, _id(visit), visit.form["comment"], at=visit.form["at"])
    return Done("The fault has ended.")


@page.action("change", role="operator", path=_ONE)
async def change(visit: Visit) -> Done:
    """Only what was edited, so that a time keeps its seconds and a colleague's change survives."""
    form = visit.form
    edited = {name: form[name].strip() for name in _CHANGEABLE if form[name] != form[f"was_{name}"]}
    await entering.change_fault(visit.db, _id(visit), edited, form["reason"])
    return Done("The fault is changed.")


@page.action("withdraw", role="operator", path=_ONE)
async def withdraw(visit: Visit) -> Done:
    await entering.withdraw_fault(visit.db, _id(visit), visit.form["comment"])
    return Done("The fault is withdrawn.")


@page.action("restore", role="operator", path=_ONE)
async def restore(visit: Visit) -> Done:
    await entering.change_fault(visit.db, _id(visit), {"withdrawn": False}, visit.form["comment"])
    return Done("The fault counts again.")
