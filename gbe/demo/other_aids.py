"""The demo's aids that have no controller: one with a tracker, two with only a fault log, and one with nothing."""

from datetime import timedelta

from gbe.faults.entering import add_fault, end_fault
from gbe.register.importing import import_rows
from gbe.runtime.clock import to_datetime
from gbe.settings.base import Address
from gbe.settings.telemetry import FieldRule, Fields, SourceSettings, TelemetrySettings
from gbe.store.connection import Connection
from simulators.aid import SimulatedAid
from simulators.tracker import CONTACT_PATH, Tracker

TRACKERS = "trackers"
_TRACKED_AT = 58.9262, 23.4718
_INTERVAL_S = 20


def tracker() -> Tracker:
    return Tracker("990000000000017", SimulatedAid(*_TRACKED_AT, floating=True), _INTERVAL_S)


def tracker_settings(listen: Address, token: str) -> TelemetrySettings:
    light = FieldRule(CONTACT_PATH, values={"true": "failed", "false": "lit"})
    return TelemetrySettings(
        listen, sources=(SourceSettings(TRACKERS, "traccar", token, fields=Fields(light=light)),)
    )


async def add_other_aids(connection: Connection, start_ms: int, end_ms: int) -> None:
    logged = {"logged_since": (to_datetime(start_ms) + timedelta(days=1)).date().isoformat()}
    tracked = {
        "serial": f"{TRACKERS}:{tracker().device}",
        "interval_s": str(_INTERVAL_S),
        "heel_sensor": "no",
    }
    await import_rows(
        connection,
        [
            _entry("T1", "SIM Harbour buoy with a tracker", *_TRACKED_AT, "yes") | logged | tracked,
            _entry("L1", "SIM Islet beacon", 58.7105, 23.3312, "no") | logged,
            _entry("L2", "SIM Sound buoy", 58.5831, 23.4405, "yes") | logged,
            _entry("N1", "SIM Private pier light", 58.2214, 22.5067, "no"),
        ],
    )

    def hours_ago(hours: int) -> str:
        return (to_datetime(end_ms) - timedelta(hours=hours)).isoformat()

    dark = await add_fault(connection, "L1", "unlit", "Seen dark from a ferry", began=hours_ago(230))
    await end_fault(connection, dark, "Battery replaced", at=hours_ago(200))
    await add_fault(connection, "L2", "damaged", "Topmark lost to ice", began=hours_ago(30))


def _entry(number: str, name: str, latitude: float, longitude: float, floating: str) -> dict[str, str]:
    place = {"latitude": str(latitude), "longitude": str(longitude), "floating": floating}
    return {"number": number, "name": name, "category": "3", "group": "West Estonia (simulated)", **place}
