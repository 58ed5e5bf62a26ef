"""What the flashers in one report say of the light as a whole."""

from functools import lru_cache
from typing import Literal

from gbe.accounting.profile import Sectors

Light = Literal["lit", "unknown", "down", "off"]

_AILMENTS = {"F": "failed", "?": "is missing", "W": "warns"}


# A fleet has few layouts and says few things, so each of these is worked out once.
@lru_cache(4096)
def judge_light(sectors: Sectors, flashers: str, in_service_hours: bool) -> Light:
    """A sector is lit if any of its flashers is. The light is as bad as its worst sector."""
    light: Light = "lit"
    for sector in sectors:
        states = {flashers[place] if place < len(flashers) else "?" for place in sector}
        if "1" in states or "W" in states:
            continue
        if "?" in states:
            light = "unknown" if light == "lit" else light
        elif in_service_hours or states == {"F"}:
            return "down"
        else:
            light = "off"
    return light


@lru_cache(4096)
def count_missing(sectors: Sectors, flashers: str) -> int:
    return sum(place >= len(flashers) or flashers[place] == "?" for sector in sectors for place in sector)


@lru_cache(4096)
def name_ailments(sectors: Sectors, flashers: str) -> str:
    """Such as "sector 2: flasher 3 failed". Empty if every flasher is sound."""
    found = []
    for number, sector in enumerate(sectors, 1):
        for place in sector:
            if ailment := _AILMENTS.get(flashers[place : place + 1] or "?"):
                found.append(f"sector {number}: " * (len(sectors) > 1) + f"flasher {place + 1} {ailment}")
    return "; ".join(found)
