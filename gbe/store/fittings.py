"""When each aid had which telemetry device."""

from collections.abc import Mapping, Sequence

from msgspec import Struct


class Fitting(Struct, frozen=True, gc=False):
    """A span in which an aid's entry named a serial of the form SOURCE:DEVICE, here in lower case."""

    serial: str
    began: int
    ended: int


def holders_at(fittings: Mapping[int, Sequence[Fitting]], serial: str, moment: int) -> list[int]:
    """Of the aids whose fittings are given by id, those that had the device then. Several are a conflict.

    An aid's first entry holds for all earlier time, but not against an aid that has since given the device up.
    """
    ends = {
        aton_id: fitting.ended
        for aton_id, its_own in fittings.items()
        for fitting in its_own
        if fitting.serial == serial and fitting.began <= moment < fitting.ended
    }
    first_end = min(ends.values(), default=None)
    return [aton_id for aton_id, ended in ends.items() if ended == first_end]
