"""Faults that people have reported, and what they make of the time that they span."""

from typing import Literal

from msgspec import Struct

from gbe.accounting.calendar import FOREVER

FaultKind = Literal[
    "unlit",
    "light-unreliable",
    "off-station",
    "missing",
    "damaged",
    "racon",
    "daymark",
    "sound-signal",
    "ais",
    "other",
]

AGAINST_LIGHT = frozenset({"unlit", "light-unreliable", "missing"})
AGAINST_LOCATION = frozenset({"off-station", "missing"})


class Fault(Struct, frozen=True, gc=False):
    id: int
    kind: FaultKind
    # Between these two nobody knows whether it had failed yet.
    last_seen_working: int
    began: int
    ended: int = FOREVER
    reported: int = 0


class Reported(Struct, frozen=True, gc=False):
    """What the fault log says of one moment."""

    faults: tuple[Fault, ...]
    light: Literal["down", "unknown"] | None
    location: Literal["out", "unknown"] | None


def reported_at(faults: tuple[Fault, ...], moment: int) -> tuple[Reported | None, int]:
    """None if it says nothing, and until when the answer holds."""
    until = FOREVER
    lasting: list[Fault] = []
    perhaps: set[str] = set()
    for fault in faults:
        if moment < fault.last_seen_working:
            until = min(until, fault.last_seen_working)
        elif moment < fault.began:
            until = min(until, fault.began)
            perhaps.add(fault.kind)
        elif moment < fault.ended:
            until = min(until, fault.ended)
            lasting.append(fault)
    if not lasting and not perhaps:
        return None, until
    kinds = {fault.kind for fault in lasting}
    return Reported(
        tuple(lasting),
        "down" if kinds & AGAINST_LIGHT else "unknown" if perhaps & AGAINST_LIGHT else None,
        "out" if kinds & AGAINST_LOCATION else "unknown" if perhaps & AGAINST_LOCATION else None,
    ), until
