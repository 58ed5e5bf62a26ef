"""The totals of one aid's day."""

from datetime import date

from msgspec import Struct

from gbe.accounting.condition import Condition
from gbe.accounting.flashers import count_missing
from gbe.accounting.functions import DAYMARK, LIGHT, LOCATION
from gbe.accounting.profile import Profile
from gbe.accounting.report import Session


class DayTotals(Struct, array_like=True, gc=False):
    """The fields of the SQL type gbe_store.day_totals after aton_id, in order.

    Stored with each ledger, by position: add fields only at the end, with a default.
    """

    date: date
    light_mode: str
    dark_end: int | None = None
    dark_start: int | None = None
    light_on: int | None = None
    light_off: int | None = None
    multiple_cycles: bool = False
    monitored_ms: int = 0
    service_ms: int = 0
    heel_service_ms: int = 0
    floating_ms: int = 0
    light_down_ms: int = 0
    light_unknown_ms: int = 0
    heel_alert_ms: int = 0
    heel_unknown_ms: int = 0
    off_position_ms: int = 0
    location_unknown_ms: int = 0
    no_contact_ms: int = 0
    seasonal_ms: int = 0
    discontinued_ms: int = 0
    discontinued_service_ms: int = 0
    discontinued_floating_ms: int = 0
    sessions_begun: int = 0
    sessions_readable: int = 0
    sessions_no_fix: int = 0
    sessions_off_position: int = 0
    missing_flashers: int = 0
    down_off_position_ms: int = 0
    down_location_unknown_ms: int = 0
    unknown_off_position_ms: int = 0
    unknown_location_unknown_ms: int = 0
    logged_ms: int = 0
    fixes_outside: int = 0
    fixes_doubted: int = 0
    off_position_service_ms: int = 0
    location_unknown_service_ms: int = 0
    daymark_down_ms: int = 0
    daymark_unknown_ms: int = 0
    daymark_only_down_ms: int = 0
    daymark_only_lost_ms: int = 0

    def is_empty(self) -> bool:
        return not (self.monitored_ms or self.seasonal_ms or self.discontinued_ms or self.sessions_begun)

    def add_time(self, condition: Condition, ms: int) -> None:
        light_owed = condition.in_service_hours and condition.light is not None
        if condition.absence == "seasonal":
            self.seasonal_ms += ms
            return
        if condition.absence == "discontinued":
            self.discontinued_ms += ms
            self.discontinued_service_ms += ms * light_owed
            self.discontinued_floating_ms += ms * (condition.location is not None)
            return
        self.monitored_ms += ms
        if condition.logged:
            self.logged_ms += ms
        elif not condition.in_contact:
            self.no_contact_ms += ms
        if light_owed:
            self.service_ms += ms
            if condition.light == "down":
                self.light_down_ms += ms
            elif condition.light == "unknown":
                self.light_unknown_ms += ms
            if condition.heel is not None:
                self.heel_service_ms += ms
                if condition.heel == "alert":
                    self.heel_alert_ms += ms
                elif condition.heel == "unknown":
                    self.heel_unknown_ms += ms
        if condition.location is not None:
            self.floating_ms += ms
            if condition.location == "out":
                self.off_position_ms += ms
            elif condition.location == "unknown":
                self.location_unknown_ms += ms
            if light_owed and condition.location != "in":
                self._add_overlap(condition, ms)
        if condition.reported is not None:
            self._add_daymark(condition, light_owed, ms)

    def _add_daymark(self, condition: Condition, light_owed: bool, ms: int) -> None:
        if (daymark := condition.state_of(DAYMARK)) in (None, "working"):
            return
        rest = {condition.state_of(LIGHT) if light_owed else None, condition.state_of(LOCATION)}
        self.daymark_down_ms += ms * (daymark == "down")
        self.daymark_unknown_ms += ms * (daymark == "unknown")
        self.daymark_only_down_ms += ms * (daymark == "down" and "down" not in rest)
        self.daymark_only_lost_ms += ms * rest.isdisjoint(("down", "unknown"))

    def _add_overlap(self, condition: Condition, ms: int) -> None:
        """Adds service time in which the aid was not known to be on position."""
        self.off_position_service_ms += ms * (condition.location == "out")
        self.location_unknown_service_ms += ms * (condition.location == "unknown")
        match condition.light, condition.location:
            case "down", "out":
                self.down_off_position_ms += ms
            case "down", "unknown":
                self.down_location_unknown_ms += ms
            case "unknown", "out":
                self.unknown_off_position_ms += ms
            case "unknown", "unknown":
                self.unknown_location_unknown_ms += ms

    def add_session(self, session: Session, profile: Profile) -> None:
        self.sessions_begun += 1
        if not session.completed or session.statuses == session.unreadable:
            return
        self.sessions_readable += 1
        if profile.floating:
            self.sessions_no_fix += session.position == "NOFIX"
            self.sessions_off_position += session.position == "OUT"
        if session.flashers is not None and profile.light != "none":
            self.missing_flashers += count_missing(profile.sectors, session.flashers)

    def add_switch(self, on: bool, moment: int) -> None:
        """Keeps the day's last switching on and its first switching off."""
        self.multiple_cycles |= (self.light_on if on else self.light_off) is not None
        if on:
            self.light_on = moment
        elif self.light_off is None:
            self.light_off = moment
