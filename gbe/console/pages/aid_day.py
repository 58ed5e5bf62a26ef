"""One day of one aid: its figures, the outages behind them, and its corrections (the report's figure 6)."""

from typing import NamedTuple

import asyncpg
from aiohttp import web

from gbe.console.frame.chosen_aids import find_aid
from gbe.console.frame.page import Done, Page
from gbe.console.frame.typed_durations import typed_duration_ms
from gbe.console.frame.visit import BadFields, Visit
from gbe.console.page_parts.aid_plots import read_timeline
from gbe.errors import UserError
from gbe.figures import aid_days, corrections
from gbe.figures.settled import is_settled
from gbe.store.connection import explain

page = Page("Day", "/aid/day", under="/", aid_tab=20)

# Each field's columns in gbe.day_sum: what was measured, its correction, and the time of which it is a part.
_COLUMNS = {
    "light-down": ("lighterrdur", "lighterrcorr", "servicedur"),
    "light-unknown": ("lightnkdur", "lightnkcorr", "servicedur"),
    "off-position": ("outareadur", "outareacorr", "floatingdur"),
    "location-unknown": ("locnkdur", "locnkcorr", "floatingdur"),
    "heel": ("heelerrdur", "heelerrcorr", "heelservicedur"),
    "heel-unknown": ("heelnkdur", "heelnkcorr", "heelservicedur"),
}


class Correctable(NamedTuple):
    measured_ms: int
    correction_ms: int
    whole_ms: int


def _correctable(day_sum: asyncpg.Record | None) -> dict[str, Correctable]:
    if day_sum is None:
        return {}
    fields = {
        name: Correctable(*(day_sum[column] for column in columns)) for name, columns in _COLUMNS.items()
    }
    return {name: field for name, field in fields.items() if field.whole_ms or field.correction_ms}


@page.view()
async def show(visit: Visit) -> web.Response:
    aid, day = await find_aid(visit), visit.day()
    number = aid["number"]
    day_sum = await aid_days.day_sum(visit.db, number, day)
    return visit.render(
        "aid_day.html",
        aid=aid,
        day=day,
        day_sum=day_sum,
        fields=_correctable(day_sum),
        figures=await aid_days.day_figures(visit.db, number, day),
        timeline=await read_timeline(visit, number, day, 1),
        outages=await aid_days.day_outages(visit.db, number, day),
        trail=await corrections.day_trail(visit.db, number, day),
        settled=await is_settled(visit.db),
    )


@page.action("correct", role="operator")
async def correct(visit: Visit) -> Done:
    number, day = visit.query["number"], visit.day()
    rises: dict[str, tuple[int, int]] = {}
    problems: dict[str, str] = {}
    for name in _COLUMNS.keys() & visit.form.keys():
        try:
            # Against what the form showed, so that a field left alone does not undo a colleague's correction.
            new_ms, shown_ms = (typed_duration_ms(visit.form, key) for key in (name, f"{name}-was"))
            if new_ms != shown_ms:
                rises[name] = (new_ms - shown_ms, new_ms)
        except UserError as error:
            problems[name] = str(error)
    if not rises and not problems:
        raise UserError("no correction was changed")
    if not visit.form["comment"].strip():
        raise BadFields(problems | {"comment": "say why the day is corrected"})
    # Time is taken from one field before it is given to another, or the two would not fit in their whole.
    for name in sorted(rises, key=rises.__getitem__, reverse=True):
        try:
            async with visit.db.transaction():
                await corrections.correct(visit.db, number, day, name, rises[name][1], visit.form["comment"])
        except asyncpg.RaiseError as error:
            problems[name] = explain(error)
    if problems:
        raise BadFields(problems)
    return Done(f"The corrections of {day} are stored.")


@page.action("confirm", role="operator")
async def confirm(visit: Visit) -> Done:
    day = visit.day()
    await corrections.confirm(visit.db, visit.query["number"], day, visit.form["comment"])
    return Done(f"The corrections of {day} are confirmed.")


@page.action("drop", role="operator")
async def drop(visit: Visit) -> Done:
    day = visit.day()
    await corrections.drop(visit.db, visit.query["number"], day, visit.form["comment"])
    return Done(f"The corrections of {day} are dropped.")
