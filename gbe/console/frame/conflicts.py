"""Telling the later of two editors, so that nobody undoes a change that they have not seen.

The macro `was` of forms.html puts into a form the value that a field first showed. Before the action runs, the frame
draws the same view again, and compares those values with the ones that the form would show now.
"""

from dataclasses import replace

from gbe.console.frame.page import View
from gbe.console.frame.visit import BadFields, Drawn, Fields, Visit
from gbe.store.applied_requests import take_turn_to_edit

_LONGEST_VALUE = 200


class Conflict(BadFields):
    """Someone else has changed what the form showed."""


def _differ(one: str, other: str) -> bool:
    """A browser may change the spaces and the line ends of a text that nobody touched."""
    return one.split() != other.split()


def _quoted(value: str) -> str:
    text = ", ".join(filter(None, map(str.strip, value.splitlines())))
    return f"“{text[:_LONGEST_VALUE]}{'…' * (len(text) > _LONGEST_VALUE)}”" if text else "empty"


async def _as_drawn_now(visit: Visit, view: View) -> list[Drawn]:
    fresh = replace(visit, form=Fields(), files={}, drawn=[], drawn_actions=[])
    await view(fresh)
    return [
        field for field in fresh.drawn if field.action == visit.form["action"] and field.was in visit.form
    ]


async def refuse_conflicts(visit: Visit, view: View) -> None:
    """Raises Conflict, with both values, if the form would replace or act on something that it did not show.

    The form is then brought up to date, keeping what was typed, so that sending it again is a deliberate choice.
    """
    form = visit.form
    if not form["edits"]:
        return
    await take_turn_to_edit(visit.db, f"{visit.request.path} {visit.query['number']} {visit.query['id']}")
    changed = [field for field in await _as_drawn_now(visit, view) if _differ(field.value, form[field.was])]
    causes, sentences = {}, []
    for field in changed:
        was, now = form[field.was], _quoted(field.value)
        typed = form.get(field.name, was)
        if _differ(typed, was) and _differ(typed, field.value):
            causes[field.name] = f"someone else has made this {now}"
            unit = f" {form[f'{field.name}-unit']}".rstrip()
            sentences.append(f"{field.label} is now {now}, and you typed {_quoted(typed + unit)}.")
            form[field.was] = field.value
            continue
        if field.must_be_seen and not _differ(typed, was):
            sentences.append(f"{field.label} was {_quoted(was)}, and is now {now}.")
        form[field.was] = field.value
        if field.name in form:
            form[field.name] = field.value
    if sentences:
        opening = "nothing was stored, because someone else has changed this since your page was drawn."
        raise Conflict(
            {"": " ".join([opening, *sentences, "Send the form again if you still mean it."]), **causes}
        )
