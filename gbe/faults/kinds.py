"""The kinds of fault, as people and their logs spell them."""

import re
from typing import get_args

from gbe.accounting.reported import FaultKind

KINDS: tuple[str, ...] = get_args(FaultKind)

_BETWEEN_KINDS = re.compile(r"[/,;+&]|\band\b", re.IGNORECASE)
_DAYMARKS = ("daymark", "topmark", "dayboard")


def _out_of_order(*things: str) -> tuple[str, ...]:
    states = ("", "inoperative", "inop", "unreliable", "fault", "failure", "failed", "out", "not working")
    return tuple(f"{thing} {state}" for thing in things for state in states)


_OTHER_NAMES = {
    "unlit": ("light out", "extinguished", "light extinguished"),
    "light-unreliable": ("unreliable", "unreliable light"),
    "off-station": ("off position", "adrift"),
    "missing": ("destroyed",),
    "racon": _out_of_order("racon", "radar beacon"),
    "daymark": (
        *_out_of_order(*_DAYMARKS),
        *(f"{mark} {how}" for mark in _DAYMARKS for how in ("missing", "destroyed", "lost", "faded")),
        *(f"missing {mark}" for mark in _DAYMARKS),
    ),
    "sound-signal": _out_of_order(
        "sound signal", "fog signal", "fog horn", "horn", "siren", "bell", "gong", "whistle", "sound"
    ),
    "ais": _out_of_order("ais", "ais aton", "ais transponder", "ais signal"),
}


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


_BY_LETTERS = {_letters(name): kind for kind in KINDS for name in (kind, *_OTHER_NAMES.get(kind, ()))}


def kind_named(text: str) -> str:
    """In any case and spacing. Raises ValueError."""
    if (kind := _BY_LETTERS.get(_letters(text))) is None:
        raise ValueError(f"{text!r} is not one of {', '.join(KINDS)}")
    return kind


def split_kinds(text: str) -> list[str]:
    """The parts of a cell such as "Unlit and off station"."""
    return [part.strip() for part in _BETWEEN_KINDS.split(text) if part.strip()]


def kinds_named(text: str) -> list[str]:
    """Each once. Beside any that says more, "other" is no fault of its own."""
    if _letters(text) in _BY_LETTERS:
        return [kind_named(text)]
    kinds = dict.fromkeys(map(kind_named, split_kinds(text) or [text]))
    return [kind for kind in kinds if kind != "other"] or ["other"]
