"""How each trouble is coded in S-124 and in S-125. The codes and labels are those of the schemas' lists."""

from typing import NamedTuple


class Listed(NamedTuple):
    code: int
    label: str


class Coding(NamedTuple):
    # Its code in S-124's navwarnTypeDetails, under the same label. None for what is never warned of.
    s124: int | None
    # Which of the lists in S-125's changeDetails has it, and its code there.
    s125_list: str
    s125: int
    label: str


_FLOATING, _FIXED, _LIGHTED = "floatingAtonChange", "fixedAtonChange", "lightedAtonChange"
_ELECTRONIC, _REMOVAL = "electronicAtonChange", "atonRemoval"

_OF_ANY_AID = {
    "racon": Coding(212, _ELECTRONIC, 7, "RACON Out Of Service"),
    "sound-signal": Coding(128, "audibleSignalAtonChange", 2, "Fog Signal Out Of Service"),
    "ais": Coding(5, _ELECTRONIC, 1, "AIS Transmitter Out Of Service"),
}
_OF_A_BUOY = _OF_ANY_AID | {
    "unlit": Coding(153, _FLOATING, 18, "Light Buoy - Light Unlit"),
    "light-unreliable": Coding(154, _FLOATING, 19, "Light Buoy - Light Unreliable"),
    "off-station": Coding(51, _FLOATING, 7, "Buoy off Position"),
    "adrift": Coding(41, _FLOATING, 1, "Buoy Adrift"),
    "missing": Coding(49, _FLOATING, 5, "Buoy Missing"),
    "damaged": Coding(44, _FLOATING, 2, "Buoy Damaged"),
    "daymark": Coding(45, _FLOATING, 3, "Buoy Daymark Unreliable"),
    "discontinued": Coding(58, _REMOVAL, 2, "Buoy Temporary Removal"),
    "seasonal": Coding(None, _FLOATING, 15, "Lifted for Winter"),
}
_OF_A_BEACON = _OF_ANY_AID | {
    "unlit": Coding(170, _LIGHTED, 1, "Light Unlit"),
    "light-unreliable": Coding(171, _LIGHTED, 2, "Light Unreliable"),
    "missing": Coding(27, _FIXED, 1, "Beacon Missing"),
    "damaged": Coding(24, _FIXED, 2, "Beacon Damaged"),
    "daymark": Coding(25, _FIXED, 9, "Beacon Daymark Unreliable"),
    **dict.fromkeys(("discontinued", "seasonal"), Coding(32, _REMOVAL, 6, "Beacon Temporary Removal")),
}
_OF_A_LIGHT = _OF_A_BEACON | dict.fromkeys(
    ("discontinued", "seasonal"), Coding(169, _REMOVAL, 4, "Light Temporary Removal")
)


def coding_of(trouble: str, floating: bool, lit: bool) -> Coding | None:
    """None where the lists have nothing, as for a fixed aid that is off station. The text still says it."""
    return (_OF_A_BUOY if floating else _OF_A_LIGHT if lit else _OF_A_BEACON).get(trouble)
