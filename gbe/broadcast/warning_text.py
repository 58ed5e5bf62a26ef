"""The wording of navigational warnings, after those that coordinators send. The key words are those of S-53."""

import re
from collections.abc import Collection
from datetime import UTC, datetime

from protocol.ais.text import transliterate

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_NAMES_ITS_KIND = re.compile(r"\b(\w*BUOY|\w*BEACON|LIGHT(HOUSE|SHIP|VESSEL)?)\b")
_SERIES_AND_NUMBER = "[SERIES] ____/__"
_SEA_AREA, _CHART = "[SEA AREA].", "CHART ____."
# S-53 has no words for a daymark or for AIS. Those two follow its pattern.
_KEY_WORDS = {
    "damaged": "DAMAGED",
    "unlit": "UNLIT",
    "light-unreliable": "LIGHT UNRELIABLE",
    "daymark": "DAYMARK UNRELIABLE",
    "racon": "RACON INOPERATIVE",
    "sound-signal": "FOG SIGNAL INOPERATIVE",
    "ais": "AIS INOPERATIVE",
    "off-station": "OFF STATION",
}


def key_words(kinds: Collection[str], floating: bool = True) -> list[str]:
    """The words that a warning uses for these troubles. Unlike an AIS text, it has room for them all."""
    if "discontinued" in kinds:
        return ["TEMPORARILY REMOVED"]
    if "missing" in kinds:
        return ["MISSING" if floating else "DESTROYED"]
    said = set(kinds) - {"light-unreliable"} if "unlit" in kinds else kinds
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


def warning(locality: str | None, statement: str, replaces: str | None = None) -> str:
    """`replaces` is the series and number of an earlier warning, such as LOCAL 12/26."""
    if replaces:
        return _message(locality, f"1. {statement}.", f"2. CANCEL {replaces}.")
    return _message(locality, f"{statement}.")


def cancellation(locality: str | None, reason: str | None, cancels: str | None = None) -> str:
    order = f"CANCEL {cancels or _SERIES_AND_NUMBER} AND THIS MSG."
    return _message(locality, f"1. {reason}.", f"2. {order}") if reason else _message(locality, order)


def _message(locality: str | None, *paragraphs: str) -> str:
    """A whole message. Its own number, the sea area and the chart are blanks, for the sender to fill in."""
    place = [f"{transliterate(locality).rstrip('.')}."] if locality else []
    return "\n".join([_SERIES_AND_NUMBER, _SEA_AREA, *place, _CHART, *paragraphs])


def without_blanks(text: str, sea_area: str | None, chart: str | None) -> str:
    """Fills in a draft's sea area and chart, and drops the line of one that is not given."""
    filled = {
        _SEA_AREA: sea_area and f"{transliterate(sea_area).rstrip('.')}.",
        _CHART: chart and f"CHART {transliterate(chart).rstrip('.')}.",
    }
    lines = (filled.get(line.strip(), line + "\n") for line in text.splitlines())
    return "\n".join(line.removesuffix("\n") for line in lines if line)
