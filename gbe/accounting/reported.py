"""Faults that people have reported, and what they make of the time that they span."""

from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

from gbe.accounting.calendar import FOREVER
from gbe.accounting.functions import LIGHT, LOCATION, Function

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
    # Faults that begin later, and whose aid was last seen working before this moment.
    suspected: tuple[Fault, ...] = ()


def first_against(function: Function, faults: Iterable[Fault]) -> Fault | None:
    return next((fault for fault in faults if fault.kind in function.faults), None)


def reported_at(faults: tuple[Fault, ...], moment: int) -> tuple[Reported | None, int]:
    """What the faults say of a moment, or None if they say nothing, and until when that holds."""
    until = FOREVER
    lasting: list[Fault] = []
    suspected: list[Fault] = []
    for fault in faults:
        if moment < fault.last_seen_working:
            until = min(until, fault.last_seen_working)
        elif moment < fault.began:
            until = min(until, fault.began)
            suspected.append(fault)
        elif moment < fault.ended:
            until = min(until, fault.ended)
            lasting.append(fault)
    if not lasting and not suspected:
        return None, until
    return Reported(
        tuple(lasting),
        "down" if first_against(LIGHT, lasting) else "unknown" if first_against(LIGHT, suspected) else None,
        "out"
        if first_against(LOCATION, lasting)
        else "unknown"
        if first_against(LOCATION, suspected)
        else None,
        tuple(suspected),
    ), until
