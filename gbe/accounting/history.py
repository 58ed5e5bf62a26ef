"""All that people have entered of an aid: its entries, its times out of service and its faults."""

from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from gbe.accounting.calendar import FOREVER
from gbe.accounting.functions import LIGHT
from gbe.accounting.profile import Profile
from gbe.accounting.reported import Fault, reported_at

Absence = Literal["seasonal", "discontinued"]


class OutOfService(Struct, frozen=True, gc=False):
    kind: Absence
    began: int
    ended: int = FOREVER


class History(Struct, frozen=True, gc=False):
    """Each list is oldest first. The first profile also holds for all time before it."""

    profiles: tuple[Profile, ...]
    absences: tuple[OutOfService, ...] = ()
    faults: tuple[Fault, ...] = ()
    # From here on the fault log is complete, so time that no telemetry covers counts as working outside faults.
    logged_since: int = FOREVER
    # The times of doubted fixes that an operator has vouched for.
    confirmed_fixes: tuple[int, ...] = ()

    @property
    def record_begins(self) -> int:
        """The first moment of which the fault log says anything."""
        return min([self.logged_since, *(fault.began for fault in self.faults)])

    @property
    def has_reported_light(self) -> bool:
        return any(fault.kind in LIGHT.faults for fault in self.faults)

    def next_entry(self, moment: int) -> int:
        """The first moment after this one at which anything here begins or ends."""
        return min(
            self.profile_at(moment)[1],
            self.absence_at(moment)[1],
            reported_at(self.faults, moment)[1],
            self.logged_since if moment < self.logged_since else FOREVER,
        )

    def profile_at(self, moment: int) -> tuple[Profile, int]:
        """The profile in force, and until when. Outside its light's season, an aid has no light."""
        profile, until = self.profiles[0], FOREVER
        for later in self.profiles[:0:-1]:
            if later.valid_from <= moment:
                profile = later
                break
            until = later.valid_from
        if profile.light_season is None:
            return profile, until
        in_season, season_until = profile.light_season.at(moment)
        return profile if in_season else replace(profile, light="none"), min(until, season_until)

    def absence_at(self, moment: int) -> tuple[Absence | None, int]:
        """Why the aid is out of service, if it is, and until when that answer holds."""
        for absence in self.absences:
            if moment < absence.began:
                return None, absence.began
            if moment < absence.ended:
                return absence.kind, absence.ended
        return None, FOREVER
