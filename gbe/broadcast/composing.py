"""What ships are told of an aid."""

from collections.abc import Collection

from msgspec.structs import replace

from gbe.accounting.facts import Facts
from gbe.accounting.functions import LIGHT, LOCATION
from gbe.accounting.reported import Fault, first_against
from gbe.store.aids import Aid
from protocol.ais import status_byte
from protocol.ais.messages import FIRST_FLOATING_TYPE
from protocol.ais.status_byte import Light
from protocol.snme import Aton

_LIGHT_CODES = {"lit": Light.ON, "off": Light.OFF, "down": Light.FAILED, "unknown": Light.UNMONITORED}
_REPORTED_WORDS = {
    "unlit": "UNLIT",
    "light-unreliable": "LIGHT UNRELIABLE",
    "off-station": "OFF POSITION",
    "damaged": "DAMAGED",
    "racon": "RACON INOPERATIVE",
}
# Leaves room in the sentence for the words that matter, even if every byte must be escaped.
_LABEL_BYTES = 40


def warning_words(light_down: bool, off_position: bool, reported: Collection[str]) -> list[str]:
    """The words of a warning, from what the aid itself reports and the kinds of its reported faults."""
    if "missing" in reported:
        return ["MISSING"]
    kinds = {*reported, *["unlit"] * light_down, *["off-station"] * off_position}
    if "unlit" in kinds:
        kinds.discard("light-unreliable")
    # More would leave no room for the aid's name.
    return [word for kind, word in _REPORTED_WORDS.items() if kind in kinds][:2]


def compose(
    snme_id: str,
    aid: Aid,
    facts: Facts,
    in_service_hours: bool,
    now: int,
    faults: tuple[Fault, ...] = (),
    unmended: bool = False,
) -> tuple[Aton, tuple[str, ...]]:
    """The SNME, and the kinds of outage that it warns of. `faults` are the reported ones that last.

    `unmended` says that the light's own outage lasts, although its newest report does not call it down.
    """
    profile, virtual = aid.history.profile_at(now)[0], aid.ais == "virtual"
    lit, afloat = not virtual and profile.light != "none", profile.floating and not virtual
    reported = set() if virtual else {fault.kind for fault in faults}
    # It is on the air for its reported fault alone, and old news of it would pass for new.
    if reported and now >= facts.fresh_until:
        facts = replace(facts, latitude=None, longitude=None)
    light = "unknown" if not lit else "down" if unmended else facts.light_at(now, in_service_hours)
    off_position = afloat and facts.location_at(now) == "out"
    words = warning_words(light == "down", off_position, reported)
    if lit and first_against(LIGHT, faults):
        light = "down"
    off_position |= afloat and first_against(LOCATION, faults) is not None
    latitude, longitude, fix_time = profile.latitude, profile.longitude, None
    if afloat and facts.latitude is not None and facts.longitude is not None:
        # Without its time, a position goes out as not current.
        latitude, longitude, fix_time = (
            facts.latitude,
            facts.longitude,
            None if facts.doubt else facts.fix_time,
        )

    warnings = ("light_down",) * (light == "down") + ("off_position",) * off_position
    text = ""
    if words:
        label = (
            aid.name
            if aid.name.startswith(aid.number) or aid.number == str(aid.mmsi)
            else f"{aid.number} {aid.name}"
        )
        label = label.encode()[:_LABEL_BYTES].decode(errors="ignore").strip()
        text = f"{label} {' AND '.join(words)}"
    sentence = Aton(
        id=snme_id,
        mmsi=aid.mmsi or 0,
        aid_type=aid.aid_type or 0,
        name=aid.name,
        latitude=latitude,
        longitude=longitude,
        fix_time_ms=fix_time,
        off_position=off_position,
        status=status_byte.encode(_LIGHT_CODES[light]),
        virtual=virtual,
        width_m=0 if virtual else int(profile.floating) if aid.width_m is None else aid.width_m,
        safety_text=text,
        floating=afloat and (aid.aid_type or 0) < FIRST_FLOATING_TYPE,
    )
    return sentence, warnings
