"""The form of a page that imports a table: its file, kept from the preview on, and how to read it.

Its drop-downs only write lines into the fields `map` and `value`, so there is one way to say each thing.
"""

import base64
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count, takewhile
from typing import Literal

from gbe.console.frame.visit import BadFields, Fields, Visit
from gbe.console.sign_in.guard import LARGEST_REQUEST_MB
from gbe.errors import UserError
from gbe.tables.preset import shipped_preset
from gbe.tables.reading import ReadOptions
from gbe.tables.table_kind import TableKind

# The file comes back in the preview's form as Base64, which is a third longer.
LARGEST_FILE_MB = LARGEST_REQUEST_MB * 5 // 8
_DATE_ORDERS: dict[str, Literal["dmy", "mdy"]] = {"dmy": "dmy", "mdy": "mdy"}


def uploaded_file(visit: Visit) -> bytes:
    """The file just chosen, or else the one that the form has kept."""
    if "file" in visit.files:
        name, content = visit.files["file"]
        if len(content) > LARGEST_FILE_MB * 2**20:
            raise BadFields({"file": f"a file may have {LARGEST_FILE_MB} MB"})
        visit.form.update(kept_name=name, kept=base64.b64encode(content).decode(), sheets="")
        return content
    with suppress(ValueError):
        if visit.form["kept_name"]:
            return base64.b64decode(visit.form["kept"])
    raise BadFields({"file": "choose a file"})


def read_options(form: Fields, kind: TableKind) -> ReadOptions:
    form["preset"] = form["use_preset"] or form["preset"]
    with _blaming("map"):
        mapped = _take_chosen_columns(form, kind)
    with _blaming("set"):
        filled = {kind.column_named(name): value for name, value in _pairs(form["set"])}
    _take_chosen_meanings(form)
    values: dict[str, dict[str, str]] = {}
    with _blaming("value"):
        for name, pair in _pairs(form["value"], ":"):
            values.setdefault(kind.column_named(name), {}).update(_pairs(pair))
    only: dict[str, list[str]] = {}
    with _blaming("only"):
        for heading, pattern in _pairs(form["only"]):
            only.setdefault(heading, []).append(pattern)
    with _blaming("clear"):
        cleared = kind.clearable(form["clear"].replace(",", " ").split())
    return ReadOptions(
        mapped,
        filled,
        cleared,
        form["encoding"].strip() or None,
        form["sheet"].strip() or None,
        values,
        only,
        form["crs"].strip() or None,
        _DATE_ORDERS.get(form["date_order"]),
        shipped_preset(kind, form["preset"]) if form["preset"] else None,
        _header_row(form["header_row"].strip()),
    )


def _header_row(typed: str) -> int | None:
    if typed and not re.fullmatch("[0-9]{1,7}", typed):
        raise BadFields({"header_row": f"{typed[:20]!r} is not the number of a row"})
    return int(typed) if typed else None


def _take_chosen_columns(form: Fields, kind: TableKind) -> dict[str, str]:
    """Only a drop-down that was changed counts, so that the others still follow the preset and the sheet."""
    mapped = {kind.column_named(name): heading for name, heading in _pairs(form["map"])}
    chosen: dict[str, str] = {}
    unchanged: dict[str, str] = {}
    left = []
    for place in _places(form, "heading"):
        heading, was = " ".join(form[f"heading-{place}"].split()), form[f"column-{place}-was"]
        if (column := form.pop(f"column-{place}", was)) == was:
            unchanged.setdefault(was, heading)
            continue
        left += [kind.column_named(was)] if was else []
        if column and (rival := chosen.setdefault(kind.column_named(column), heading)) != heading:
            # The other choices are worth keeping, and the page will show which of the two is read.
            form["rivals"] = f"{rival} and {heading} were both chosen for {column}. {rival} is read."
    # Of two that were read as the same column, the other stays.
    mapped |= {column: unchanged.get(column, "") for column in left} | chosen
    form["map"] = "\n".join(f"{column}={heading}" for column, heading in mapped.items())
    return mapped


def _take_chosen_meanings(form: Fields) -> None:
    lines = [
        f"{form[f'spelling-{place}']}={meaning}"
        for place in _places(form, "spelling")
        if (meaning := form.pop(f"meaning-{place}", ""))
    ]
    form["value"] = "\n".join([*form["value"].splitlines(), *lines])


def _places(form: Fields, name: str) -> Iterator[int]:
    return takewhile(lambda place: f"{name}-{place}" in form, count())


@contextmanager
def _blaming(field: str) -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise BadFields({field: str(error)}) from None


def _pairs(lines: str, mark: str = "=") -> Iterator[tuple[str, str]]:
    for line in filter(str.strip, lines.splitlines()):
        before, found, after = line.partition(mark)
        if not found:
            raise UserError(f"{line!r} has no {mark}")
        yield before.strip(), after.strip()
