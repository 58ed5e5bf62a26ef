"""The kinds of fault, as people and their logs spell them."""

import re
from typing import get_args

from gbe.accounting.reported import FaultKind

KINDS: tuple[str, ...] = get_args(FaultKind)

_OTHER_NAMES = {
    "unlit": ("light out", "extinguished", "light extinguished"),
    "light-unreliable": ("unreliable", "unreliable light"),
    "off-station": ("off position", "adrift"),
    "missing": ("destroyed",),
    "racon": ("racon inoperative",),
}


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


_BY_LETTERS = {_letters(name): kind for kind in KINDS for name in (kind, *_OTHER_NAMES.get(kind, ()))}


def kind_named(text: str) -> str:
    """In any case and spacing. Raises ValueError."""
    if (kind := _BY_LETTERS.get(_letters(text))) is None:
        raise ValueError(f"{text!r} is not one of {', '.join(KINDS)}")
    return kind
