"""What ships are told of an aid."""

from gbe.accounting.facts import Facts
from gbe.store.aids import Aid
from protocol.ais import status_byte
from protocol.ais.status_byte import Light
from protocol.snme import Aton

_LIGHT_CODES = {"lit": Light.ON, "off": Light.OFF, "down": Light.FAILED, "unknown": Light.UNMONITORED}
_WORDS = {"light_down": "UNLIT", "off_position": "OFF POSITION"}
# Leaves room in the sentence for the words that matter, even if every byte must be escaped.
_LABEL_BYTES = 40


def compose(
    snme_id: str, aid: Aid, facts: Facts, in_service_hours: bool, now: int
) -> tuple[Aton, tuple[str, ...]]:
    """The SNME, and the kinds of warning that it carries."""
    profile, virtual = aid.profile, aid.ais == "virtual"
    light = "unknown" if virtual or profile.light == "none" else facts.light_at(now, in_service_hours)
    afloat = profile.floating and not virtual
    off_position = afloat and facts.location_at(now) == "out"
    latitude, longitude, fix_time = profile.latitude, profile.longitude, None
    if afloat and facts.latitude is not None and facts.longitude is not None:
        latitude, longitude, fix_time = facts.latitude, facts.longitude, facts.fix_time

    warnings = ("light_down",) * (light == "down") + ("off_position",) * off_position
    text = ""
    if warnings:
        label = (
            aid.name
            if aid.name.startswith(aid.number) or aid.number == str(aid.mmsi)
            else f"{aid.number} {aid.name}"
        )
        label = label.encode()[:_LABEL_BYTES].decode(errors="ignore").strip()
        text = f"{label} {' AND '.join(_WORDS[kind] for kind in warnings)}"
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
    )
    return sentence, warnings
