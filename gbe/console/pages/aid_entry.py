"""An aid's entry in the register: its history, and the forms that add and change one."""

from decimal import Decimal
from itertools import pairwise
from typing import Any

from aiohttp import web

from gbe.console.frame.chosen_aids import find_aid
from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import BadFields, Visit, link
from gbe.register.cells import ENTRY_COLUMNS
from gbe.register.entries import entry_history
from gbe.register.importing import Expect, save_aid
from gbe.runtime.tables import named
from gbe.store.listing import groups
from gbe.tables.plan import Outcome

page = Page("Entry", "/aid/entry", under="/register", aid_tab=80)

_NEW = "/register/add"
_DEFAULTS = {
    **dict.fromkeys(["floating", "racon", "sound_signal", "ais_weather"], "no"),
    "light": "night",
    "flashers": "1",
    "interval_s": "180",
    "guard_radius_m": "50",
}


def _as_typed(value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case float():
            return format(Decimal(repr(value)), "f").removesuffix(".0")
    return str(value)


def _typed(entry: Any) -> dict[str, str]:
    return {column: _as_typed(entry.get(column)) for column in ENTRY_COLUMNS}


@page.view()
async def show(visit: Visit) -> web.Response:
    aid = await find_aid(visit)
    states = named(await entry_history(visit.db, aid["number"]))
    changes = [
        (
            after,
            [
                (column, old, new)
                for (column, old), new in zip(_typed(before).items(), _typed(after).values(), strict=True)
                if old != new
            ],
        )
        for before, after in pairwise(states)
    ]
    return visit.render(
        "aid_entry.html",
        aid=aid,
        entry=_typed(aid) | ({"heel_sensor": ""} if aid["heel_sensor_is_default"] else {}),
        entered_by=states[0]["changed_by"],
        changes=changes[::-1],
        groups=await groups(visit.db),
    )


@page.view(_NEW, role="administrator")
async def show_blank(visit: Visit) -> web.Response:
    return visit.render("aid_new.html", entry=_typed(_DEFAULTS), groups=await groups(visit.db))


async def _save(visit: Visit, number: str, expect: Expect) -> Outcome:
    form = visit.form
    # A field left as the form showed it must not undo what a colleague has changed since.
    fields: dict[str, str | None] = {
        column: form[column]
        for column in ENTRY_COLUMNS
        if column in form and (expect == "new" or form[column] != form[f"{column}-was"])
    }
    outcome = await save_aid(visit.db, fields | {"number": number}, expect)
    if outcome.problems:
        raise BadFields(outcome.problems)
    return outcome


def _done(outcome: Outcome) -> Done:
    done = {"add": "is added", "change": "is changed"}.get(outcome.action, "is unchanged")
    warnings = "".join(f" Check {column}: {text}." for column, text in outcome.warnings.items())
    return Done(f"Aid {outcome.number} {done}.{warnings}", link(page.path, number=outcome.number))


@page.action("save", role="administrator")
async def change(visit: Visit) -> Done:
    return _done(await _save(visit, visit.query["number"], "existing"))


@page.action("save", role="administrator", path=_NEW)
async def add(visit: Visit) -> Done:
    return _done(await _save(visit, visit.form["number"], "new"))
