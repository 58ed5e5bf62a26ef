"""The wording of navigational warnings, after those that coordinators send. It is not checked against S-53."""

import re
from datetime import UTC, datetime

from protocol.ais.text import transliterate

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_NAMES_ITS_KIND = re.compile(r"\b(\w*BUOY|\w*BEACON|LIGHT(HOUSE|SHIP|VESSEL)?)\b")
_SERIES_AND_NUMBER = "[SERIES] ____/__"
_KEY_WORDS = {
    "unlit": "UNLIT",
    "light-unreliable": "LIGHT UNRELIABLE",
    "damaged": "DAMAGED",
    "racon": "RACON INOPERATIVE",
    "sound-signal": "FOG SIGNAL INOPERATIVE",
    "off-station": "OFF STATION",
}


def key_words(kinds: set[str]) -> list[str]:
    """The words that a warning uses for these kinds of fault. Unlike an AIS text, it has room for them all."""
    if "missing" in kinds:
        return ["MISSING"]
    said = kinds - {"light-unreliable"} if "unlit" in kinds else kinds
    return [word for kind, word in _KEY_WORDS.items() if kind in said]


def spell_position(latitude: float, longitude: float) -> str:
    """Such as 59-36.00N 024-36.00E."""
    return f"{_angle(latitude, 2, 'NS')} {_angle(longitude, 3, 'EW')}"


def _angle(degrees: float, digits: int, sides: str) -> str:
    whole, hundredths = divmod(round(abs(degrees) * 6000), 6000)
    return f"{whole:0{digits}}-{hundredths / 100:05.2f}{sides[degrees < 0]}"


def spell_time(moment: datetime) -> str:
    """Such as 282110 UTC MAR 26."""
    utc = moment.astimezone(UTC)
    return f"{utc:%d%H%M} UTC {_MONTHS[utc.month - 1]} {utc:%y}"


def spell_aid(name: str, kind: str, latitude: float, longitude: float) -> str:
    plain = transliterate(name)
    named = plain if _NAMES_ITS_KIND.search(plain) else f"{plain} {kind}"
    return f"{named} {spell_position(latitude, longitude)}"


def warning(locality: str | None, statement: str) -> str:
    return _message(locality, f"{statement}.")


def cancellation(locality: str | None, reason: str) -> str:
    return _message(locality, f"1. {reason}.", f"2. CANCEL {_SERIES_AND_NUMBER} AND THIS MSG.")


def _message(locality: str | None, *paragraphs: str) -> str:
    """A whole message. The number, the sea area and the chart are blanks, since GBE knows none of them."""
    place = [f"{transliterate(locality).rstrip('.')}."] if locality else []
    return "\n".join([_SERIES_AND_NUMBER, "[SEA AREA].", *place, "CHART ____.", *paragraphs])
