"""The status byte of message 21: 111, then two bits of racon, two of light and one of alarm."""

from enum import IntEnum

from msgspec import Struct

_PAGE = 0xE0


class Light(IntEnum):
    UNMONITORED = 0  # or there is no light
    ON = 1
    OFF = 2
    FAILED = 3  # also: dark when it should be lit


class Racon(IntEnum):
    NONE = 0
    UNMONITORED = 1
    WORKING = 2
    ERROR = 3


class Status(Struct, frozen=True, gc=False):
    light: Light
    racon: Racon
    alarm: bool


def encode(light: Light, racon: Racon = Racon.NONE, alarm: bool = False) -> int:
    """The status byte. A failed light always sets the alarm bit."""
    return _PAGE | racon << 3 | light << 1 | (alarm or light == Light.FAILED)


def decode(byte: int) -> Status | None:
    """The status in a byte. None for another page, which says nothing of the light. Most real aids send 0."""
    if byte & _PAGE != _PAGE:
        return None
    return Status(Light(byte >> 1 & 3), Racon(byte >> 3 & 3), bool(byte & 1))
