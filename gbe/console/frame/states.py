"""The words and shapes for states, alarms and corrections. No state is told by colour alone."""

from typing import NamedTuple

from gbe.accounting.functions import FUNCTIONS, OTHER_FUNCTIONS


class State(NamedTuple):
    label: str
    # An SVG path within -8 to 8, filled by the even-odd rule. The lists and the map both draw it.
    shape: str
    needs_attention: bool = False


def _disc(radius: float) -> str:
    return f"M{-radius} 0a{radius} {radius} 0 1 0 {2 * radius} 0a{radius} {radius} 0 1 0 {-2 * radius} 0Z"


# The states of gbe.aton_status, the most urgent first.
STATES = {
    "light_down": State("Light down", "M-7-4L-4-7 0-3 4-7 7-4 3 0 7 4 4 7 0 3-4 7-7 4-3 0Z", True),
    "off_position": State("Off position", "M0-7.5L7.8 6.5H-7.8Z", True),
    "not_monitored": State("Not monitored", "M-7-7H7V7H-7ZM-4.6 3L3-4.6 4.6-3-3 4.6Z", True),
    "no_communication": State("No contact", "M0-8L8 0 0 8-8 0ZM0-3.6L3.6 0 0 3.6-3.6 0Z", True),
    "heel": State("Heeling", "M0-7H7L0 7H-7Z", True),
    "unknown": State("Not known", "M-6-6H6V6H-6ZM-3.2-3.2H3.2V3.2H-3.2Z", True),
    "light_degraded": State("Light degraded", _disc(6.5) + "M0-4.5a4.5 4.5 0 0 1 0 9Z", True),
    "fault_reported": State("Fault reported", "M-5-7H7L3-3 7 1H-2.6V7H-5Z", True),
    "equipment_down": State("Equipment down", "M-4-7H4L8 0 4 7H-4L-8 0Z", True),
    "heel_by_day": State("Heeling, no light due", "M0-6H6L0 6H-6ZM1.2-4H2.8L-1.2 4H-2.8Z"),
    "never_heard": State("Never heard", _disc(5.5) + _disc(3.5)),
    "discontinued": State("Discontinued", "M-7-2.5H7V2.5H-7Z"),
    "seasonal": State("Lifted for the season", "M-6-5H6L0 6ZM-2.6-3H2.6L0 1.8Z"),
    "virtual": State("Virtual", "M-1.3-6H1.3V-1.3H6V1.3H1.3V6H-1.3V1.3H-6V-1.3H-1.3Z"),
    "no_fault_reported": State("No fault reported", "M0-6L6 0 0 6-6 0Z"),
    "working": State("Working", _disc(4.5)),
}

KINDS = {
    **{function.alarm: function.alarm.replace("_", " ").capitalize() for function in FUNCTIONS},
    **{kind: STATES[kind].label for kind in ("light_down", "off_position", "no_communication", "heel")},
    "position_doubted": "Position doubted",
    "light_degraded": "Light degraded",
    "burning_by_day": "Burning by day",
    "no_report": "No current report",
    "reported_fault": "Fault reported",
    "link_down": "Link down",
    "link_lagging": "Link lagging",
    "mass_silence": "Many aids silent",
    "gnss_trouble": "GNSS trouble",
    "battery_failing": "Battery failing",
    "mooring_creeping": "Mooring creeping",
    "heel_limit": "Heel limit passed",
    "low_battery": "Low battery",
    "reset": "Controller reset",
    "wrong_clock": "Wrong clock",
    "unreadable_status": "Unreadable status",
    "discontinued": "Temporarily discontinued",
}

# A kind of alarm has the shape of the state of its own name, or of the one given here.
KIND_SHAPES = {
    **{function.alarm: "equipment_down" for function in OTHER_FUNCTIONS},
    "link_down": "no_communication",
    "mass_silence": "no_communication",
    "position_doubted": "unknown",
    "gnss_trouble": "unknown",
    "no_report": "unknown",
    "heel_limit": "heel",
    "reported_fault": "fault_reported",
}

# What can be corrected, as gbe.corrections names it.
FIELDS = {
    "light-down": "Light down",
    "light-unknown": "Light not known",
    "off-position": "Off position",
    "location-unknown": "Location not known",
    "heel": "Heel alert",
    "heel-unknown": "Heel not known",
    "uptime": "GBE's uptime",
}
