"""Putting a row's position together from its parts, as one latitude and one longitude."""

import re
from collections.abc import Collection

from gbe.tables.cell_text import Angled, Cells, Dated, Unreadable, tidy
from gbe.tables.position_columns import AXES, PARTS
from gbe.tables.positions import degrees, pair

_COMPASS_WORDS = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W"}
_BOTH_LETTERS = re.compile(r"([NS])[ ,/]*([EW])")


def join_parts(cells: Cells, columns: Collection[str], east_first: bool) -> None:
    """`columns` are those that the file has. What cannot be joined becomes Unreadable."""
    if (position := cells.pop("position", None)) is not None:
        try:
            cells["latitude"], cells["longitude"] = pair(_typed(position), east_first)
        except ValueError as error:
            cells["latitude"], cells["longitude"] = Unreadable(error), Unreadable("has no readable position")
    for axis in AXES:
        whole, parts = cells.get(axis), [cells.pop(f"{axis}_{part}", None) for part in PARTS]
        in_file = [f"{axis}_{part}" in columns for part in PARTS]
        if any(parts) or (whole and (any(in_file) or isinstance(whole, Angled))):
            try:
                cells[axis] = _joined(axis, whole, parts, needs_minutes=in_file[0], needs_letter=in_file[2])
            except ValueError as error:
                cells[axis] = Unreadable(error)
            if not cells[axis]:
                del cells[axis]


def _typed(cell: str | None) -> str:
    if isinstance(cell, Unreadable):
        raise ValueError(cell)
    if isinstance(cell, Dated):
        raise ValueError("was turned into a date or a time by a spreadsheet; store it as text")
    return cell.angle.strip() if isinstance(cell, Angled) else tidy(cell or "")


def _joined(
    axis: str, whole: str | None, parts: list[str | None], needs_minutes: bool, needs_letter: bool
) -> str:
    typed, (minutes, seconds, letter) = _typed(whole), map(_typed, parts)
    if not typed:
        if minutes or seconds:
            raise ValueError("has minutes but no degrees")
        return ""
    if not minutes and (seconds or (needs_minutes and re.fullmatch(r"\D*\d+\D*", typed))):
        raise ValueError(f"{typed!r} has no minutes")
    if minutes:
        typed = re.sub(r"[.,]0+$", "", typed)
    text = " ".join(filter(None, (typed, minutes, seconds)))
    has_own = re.search(r"^[-+−–NSEW]|[NSEW]$", text, re.IGNORECASE)
    if not letter:
        if needs_letter and not has_own:
            raise ValueError(f"{text!r} has no hemisphere, though the file has a column for it")
        return text
    letter = _letter(letter, axis)
    if not has_own:
        return f"{text} {letter}"
    if degrees(text, axis).startswith("-") != (letter in "SW"):
        raise ValueError(f"{text!r} contradicts its hemisphere, {letter}")
    return text


def _letter(typed: str, axis: str) -> str:
    letter = _COMPASS_WORDS.get(typed.upper(), typed.upper())
    if both := _BOTH_LETTERS.fullmatch(letter):
        letter = both[1 + AXES.index(axis)]
    if letter not in (("N", "S") if axis == "latitude" else ("E", "W")):
        raise ValueError(f"{typed[:20]!r} is not the hemisphere of a {axis}")
    return letter
