"""Turning any name or warning into the 64 characters that AIS has."""

import re

from anyascii import anyascii

# @ ends a text, and AIS lacks the others.
_STAND_INS = str.maketrans("@`{|}~", " '(/)-")
_UNPRINTABLE = re.compile(r"[^ -_]")
_FAULT = "(?:UNLIT|LIGHT UNRELIABLE|OFF POSITION|MISSING|DAMAGED|RACON INOPERATIVE)"
_CLOSING_WORDS = re.compile(f" {_FAULT}(?: AND {_FAULT})*$")


def transliterate(text: str) -> str:
    plain = anyascii(" ".join(text.split())).upper().translate(_STAND_INS)
    return " ".join(_UNPRINTABLE.sub(" ", plain).split())


def fit(text: str, room: int) -> str:
    """`text` transliterated, in at most `room` characters."""
    return transliterate(text)[:room].rstrip()


def fit_warning(text: str, room: int) -> str:
    """Like `fit`, but it shortens the aid's name before the words that say what is wrong with it."""
    plain = transliterate(text)
    cut = found.start() if (found := _CLOSING_WORDS.search(plain)) else len(plain)
    name, closing = plain[:cut], plain[cut:]
    return (name[: max(0, room - len(closing))].rstrip() + closing).lstrip()[:room]
