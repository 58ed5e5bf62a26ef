"""An aid's entry in the register: its history and its trail, and the forms that add, change and correct one."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any

from aiohttp import web

from gbe.console.frame.chosen_aids import find_aid
from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import BadFields, Visit, link
from gbe.console.page_parts.previews import done_or_previewed
from gbe.register import history
from gbe.register.cells import DATED_COLUMNS, ENTRY_COLUMNS
from gbe.register.entries import entry_history
from gbe.register.importing import Expect, save_aid
from gbe.runtime.tables import named
from gbe.store.listing import groups
from gbe.tables.plan import Outcome, first_of
from gbe.tracking.previewing import moved_figures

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


def _differences(before: Any, after: Any) -> list[tuple[str, str, str]]:
    old, new = _typed(before), _typed(after)
    return [(column, old[column], new[column]) for column in DATED_COLUMNS if old[column] != new[column]]


@page.view()
async def show(visit: Visit, moved: list[dict[str, Any]] | None = None) -> web.Response:
    aid = await find_aid(visit)
    states = named(await entry_history(visit.db, aid["number"]))
    changes = [(states[0], []), *((after, _differences(before, after)) for before, after in pairwise(states))]
    chosen = next((one for one in states if str(one["entry"] or history.FIRST) == visit.query["entry"]), None)
    present = _typed(aid) | ({"heel_sensor": ""} if aid["heel_sensor_is_default"] else {})
    return visit.render(
        "aid_entry.html",
        aid=aid,
        chosen=chosen,
        entry=_typed(chosen) if chosen else present,
        states=changes[::-1],
        trail=(await history.register_trail(visit.db, aid["number"])).rows[::-1],
        groups=await groups(visit.db),
        moved=moved,
    )


@page.view(_NEW, role="administrator")
async def show_blank(visit: Visit) -> web.Response:
    return visit.render("aid_new.html", entry=_typed(_DEFAULTS), groups=await groups(visit.db))


def _edited(visit: Visit, columns: Sequence[str]) -> dict[str, str | None]:
    """A field left as the form showed it must not undo what a colleague has changed since."""
    form = visit.form
    return {name: form[name] for name in columns if name in form and form[name] != form[f"{name}-was"]}


async def _save(visit: Visit, fields: dict[str, str | None], expect: Expect) -> Outcome:
    form = visit.form
    outcome = await save_aid(
        visit.db,
        fields,
        expect,
        at=form["at"] or None,
        from_start=bool(form["from_start"]),
        comment=form["comment"],
    )
    if outcome.problems:
        raise BadFields(outcome.problems)
    return outcome


def _done(outcome: Outcome, moved: Sequence[str] = ()) -> Done:
    done = {"add": "is added", "change": "is changed"}.get(outcome.action, "is unchanged")
    warnings = "".join(f" Check {column}: {text}." for column, text in outcome.warnings.items())
    figures = f" This has moved {'; '.join(first_of(moved, 4))}." if moved else ""
    return Done(f"Aid {outcome.number} {done}.{warnings}{figures}", link(page.path, number=outcome.number))


@page.action("save", role="administrator")
async def change(visit: Visit) -> Done | web.Response:
    fields = _edited(visit, ENTRY_COLUMNS) | {"number": visit.query["number"]}

    async def store() -> Done:
        moved = []
        # These two have no history, so a change to one moves past figures although no past time was given.
        if fields.keys() & {"logged_since", "established"} and visit.form["button"] != "preview":
            moved = history.moved_in_words(
                await moved_figures(visit.db, lambda: _save(visit, fields, "existing"))
            )
        return _done(await _save(visit, fields, "existing"), moved)

    return await done_or_previewed(visit, store, show)


@page.action("correct", role="administrator")
async def correct(visit: Visit) -> Done | web.Response:
    number, entry = visit.query["number"], history.entry_id(visit.query["entry"])

    async def store() -> Done:
        fields, at = _edited(visit, DATED_COLUMNS), _edited(visit, ["at"]).get("at") or None
        await history.correct_entry(visit.db, number, entry, fields, visit.form["comment"], at=at)
        return Done(
            f"The entry is {'corrected' if fields or at else 'unchanged'}.", link(page.path, number=number)
        )

    return await done_or_previewed(visit, store, show)


@page.action("withdraw", role="administrator")
async def withdraw(visit: Visit) -> Done | web.Response:
    number, entry = visit.query["number"], history.entry_id(visit.query["entry"])

    async def store() -> Done:
        await history.withdraw_entry(visit.db, number, entry, visit.form["comment"])
        return Done("The entry is withdrawn.", link(page.path, number=number))

    return await done_or_previewed(visit, store, show)


@page.action("save", role="administrator", path=_NEW)
async def add(visit: Visit) -> Done:
    form = visit.form
    fields: dict[str, str | None] = {name: form[name] for name in ENTRY_COLUMNS if name in form}
    return _done(await _save(visit, fields | {"number": form["number"]}, "new"))
