"""Keeping the choices of an upload that was stored, and offering them for the next file like it."""

import re
from contextlib import suppress

import msgspec

from gbe.console.frame.visit import Fields, Visit
from gbe.store.upload_layouts import Layout, remember_layout, similar_layouts
from gbe.tables.cell_text import folded
from gbe.tables.grid import BY_PLACE
from gbe.tables.preview import FileSummary
from gbe.tables.table_kind import TableKind

# The sheet and the row of headings are not among them: a file is known by its headings once those are found.
_FIELDS = ("preset", "map", "value", "set", "only", "clear", "date_order", "encoding", "crs")


async def remember_choices(visit: Visit, kind: TableKind, file_summary: FileSummary) -> None:
    choices = {name: _without_secrets(kind, name, visit.form[name]) for name in _FIELDS}
    made = {name: text for name, text in choices.items() if text}
    await remember_layout(visit.db, kind.name, _headings(file_summary), made, visit.form["kept_name"])


async def offered_choices(visit: Visit, kind: TableKind, file_summary: FileSummary) -> Layout | None:
    """None once the user has made a choice of their own."""
    if not file_summary.columns or any(visit.form[name].strip() for name in ("preset", "map", "value")):
        return None
    headings = _headings(file_summary)
    layouts = await similar_layouts(visit.db, kind.name, headings)
    return next((layout for layout in layouts if _fits(layout, headings)), None)


def take_offer(form: Fields) -> None:
    """Fills in the fields, if the button that offers them was pressed."""
    with suppress(msgspec.MsgspecError):
        choices = msgspec.json.decode(form["use_choices"], type=dict[str, str])
        form.update({name: choices[name] for name in _FIELDS if name in choices})


def _headings(file_summary: FileSummary) -> list[str]:
    return [folded(column.heading.replace("\0", ""))[:200] for column in file_summary.columns]


def _fits(layout: Layout, headings: list[str]) -> bool:
    """Whether the file has each column that was chosen, and in the same place if it was chosen by that."""
    chosen = [line.partition("=")[2].strip() for line in layout.choices.get("map", "").splitlines()]
    return all(
        headings == list(layout.headings) if BY_PLACE.fullmatch(heading) else folded(heading) in headings
        for heading in filter(None, chosen)
    )


def _without_secrets(kind: TableKind, field: str, text: str) -> str:
    if field not in ("set", "value"):
        return text.strip()
    secret = {name for name, column in kind.columns.items() if column.secret}
    lines = filter(str.strip, text.splitlines())
    return "\n".join(line for line in lines if kind.column_named(re.split("[=:]", line)[0]) not in secret)
