"""The monitored functions, a row each. The ledger, the alarms and SQL all read this one table.

A function is working, down or not known at each moment at which it is owed:

- The aid's newest word on it counts until its timeout. While a source's word that it is down is
  fresh, no other source can call that off.
- A reported fault of one of its kinds makes it down, whatever the aid says.
- One that the aid has never spoken of is owed only where the fault log is complete. The light, the
  heel and the location are the exceptions: an aid that has them must report them.
"""

from collections.abc import Callable
from typing import Literal

from msgspec import Struct

from gbe.accounting.profile import Profile
from gbe.accounting.report import AIS_SOURCES, Report

FunctionState = Literal["working", "down", "unknown"]
# The alarm of a fault that raises no other.
REPORTED_FAULT = "reported_fault"


class Function(Struct, frozen=True, eq=False):
    name: str
    is_fitted: Callable[[Profile], bool]
    # The kinds of reported fault that count against it.
    faults: tuple[str, ...] = ()
    # The kind of alarm that it raises while it is down, with its severity and what it says.
    alarm: str = REPORTED_FAULT
    severity: str = "warning"
    meaning: str = "a fault has been reported that costs neither the light nor the position"
    # What a report says of it, or None if it says nothing. The first three rows have rules of their own in facts.py.
    read: Callable[[Report], FunctionState | None] | None = None
    # Whether it stays down when its report goes stale, until the aid says that it works.
    stays_down: bool = True
    # Whether it is owed only while the light is, and whether its alarm is raised only then.
    owed_in_service_time: bool = False
    alarm_in_service_time: bool = False
    # The word for "down" in the aid's own reports and in gbe.aton_status.
    down: str = "down"


_RACON_WORDS: dict[str | None, FunctionState] = {
    "working": "working",
    "error": "down",
    "unmonitored": "unknown",
}

FUNCTIONS = (
    LIGHT := Function(
        "light",
        lambda aid: aid.light != "none",
        faults=("unlit", "light-unreliable", "missing"),
        alarm="light_down",
        severity="critical",
        meaning="the light has failed, or is dark in service time",
        owed_in_service_time=True,
    ),
    LOCATION := Function(
        "location",
        lambda aid: aid.floating,
        faults=("off-station", "missing"),
        alarm="off_position",
        severity="critical",
        meaning="the aid is outside its guard ring",
        down="out",
    ),
    HEEL := Function(
        "heel",
        lambda aid: aid.heel_sensor,
        alarm="heel",
        meaning="the lower heel threshold is passed in service time",
        stays_down=False,
        owed_in_service_time=True,
        alarm_in_service_time=True,
        down="alert",
    ),
    DAYMARK := Function("daymark", lambda aid: aid.ais != "virtual", faults=("daymark", "missing")),
    Function(
        "racon",
        lambda aid: aid.racon,
        faults=("racon", "missing"),
        alarm="racon_down",
        meaning="the racon does not work",
        read=lambda report: _RACON_WORDS.get(report.racon),
    ),
    Function("sound_signal", lambda aid: aid.sound_signal, faults=("sound-signal", "missing")),
    # Silence is not known, and never down, since the receiver may be at fault.
    Function(
        "ais",
        lambda aid: aid.ais == "real",
        faults=("ais", "missing"),
        read=lambda report: "working" if report.source in AIS_SOURCES else None,
    ),
)
# The functions for which TeViNSA's day_sum has no column, and which need nothing but their row.
OTHER_FUNCTIONS = FUNCTIONS[3:]
READERS = tuple((function, function.read) for function in OTHER_FUNCTIONS if function.read)
