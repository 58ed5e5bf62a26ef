"""When each aid had which telemetry device."""

from msgspec import Struct


class Fitting(Struct, frozen=True, gc=False):
    """A span in which an aid's entry named a serial of the form SOURCE:DEVICE, here in lower case."""

    serial: str
    began: int
    ended: int
