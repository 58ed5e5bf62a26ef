"""What every source of news about an aid is turned into."""

from msgspec import Struct

CONTROLLER_STATUS = 0
TELEMETRY = 1
# The numbers of the AIS messages in which an aid reports itself.
AIS_SOURCES = (6, 21)
# The AIS message that holds the weather. Its reports have only readings, and the ledger never takes them.
AIS_WEATHER = 8


def source_name(source: int) -> str:
    """As in gbe.reports."""
    return {CONTROLLER_STATUS: "controller", TELEMETRY: "telemetry"}.get(source, f"ais {source}")


class Report(Struct, frozen=True, gc=False):
    """What an aid said of itself at one moment. The fields are gbe_store.report's columns, in order.

    `flashers`, `position` and `flags` are None when the message does not carry that fact, which then
    ages on its own. With no `position` but with coordinates, the guard ring is judged from those.
    """

    time: int
    arrived: int
    fix_time: int | None = None
    latitude: float | None = None
    longitude: float | None = None
    aton_id: int = 0
    volts: float | None = None
    temperature_c: float | None = None
    heel_deg: float | None = None
    # Where it comes from: its controller's status, a tracker's or sensor's telemetry,
    # or an AIS message by its number.
    source: int = CONTROLLER_STATUS
    heel_alert: bool | None = None
    flashers: str | None = None
    position: str | None = None
    flags: str | None = None
    racon: str | None = None
    # How far the fix may be from the true position, by the sender's own estimate.
    accuracy_m: float | None = None
    # Numbers that have no field of their own, by names that end in their unit, such as "solar_a". Never empty.
    readings: dict[str, float] | None = None
    # The fields of the message that could not be read, each with the reason, in words for the operator.
    dropped: str | None = None


class Session(Struct, frozen=True, gc=False):
    """One contact, or attempt at it. `flashers` and `position` are those of its newest report."""

    aton_id: int
    arrived: int
    completed: bool
    statuses: int = 0
    unreadable: int = 0
    clock_offset_ms: int = 0
    flashers: str | None = None
    position: str | None = None
    # Oldest first.
    reports: tuple[Report, ...] = ()
    version: int | None = None
    raw: bytes = b""
    # What copies of it have in common, where that is less than `raw`.
    essence: bytes | None = None
    # False for an AIS weather message, which says nothing of how the aid is doing. Only its reports are stored.
    is_contact: bool = True
