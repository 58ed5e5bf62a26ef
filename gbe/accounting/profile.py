"""What the register says of an aid at each moment, as far as the accounting needs it."""

from bisect import bisect_right
from functools import cache
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from gbe.accounting.calendar import FOREVER, Day
from gbe.accounting.light_season import LightSeason
from gbe.accounting.reported import AGAINST_LIGHT, Fault, reported_at
from gbe.accounting.twilight import darkness

Sectors = tuple[tuple[int, ...], ...]
Absence = Literal["seasonal", "discontinued"]


def timeout_ms(interval_s: int) -> int:
    """3.5 intervals up to 300 s, 1.5 from 3,600 s, and a straight line between."""
    if interval_s <= 300:
        return interval_s * 3500
    if interval_s >= 3600:
        return interval_s * 1500
    return 1_050_000 + round((interval_s - 300) * (5_400_000 - 1_050_000) / (3600 - 300))


@cache
def parse_sectors(layout: str) -> Sectors:
    """`1|2+3` as ((0, 1), (2,)): for each sector, its flashers' places in a report."""
    return tuple(tuple(int(number) - 1 for number in sector.split("|")) for sector in layout.split("+"))


class Profile(Struct, frozen=True, gc=False):
    valid_from: int
    latitude: float
    longitude: float
    floating: bool
    light: str
    sectors: Sectors
    heel_sensor: bool
    timeout_ms: int
    guard_radius_m: float
    # Many transponders say nothing of the light. Theirs is owed only once they have.
    light_optional: bool = False
    retired: bool = False
    interval_ms: int = 0
    racon: bool = False
    sound_signal: bool = False
    ais: str | None = None
    flat_volts: float | None = None
    # Outside it, `History.profile_at` gives this profile without its light.
    light_season: LightSeason | None = None

    @property
    def virtual(self) -> bool:
        """Whether the aid exists only as an AIS broadcast."""
        return self.ais == "virtual"

    def service_at(self, moment: int, day: Day) -> tuple[bool, int]:
        """Whether the light is owed at a moment of `day`, and until when in that day this holds."""
        if self.light != "night":
            return self.light == "always", day.end
        dark_at_start, changes = darkness(self.latitude, self.longitude, day.start, day.end)
        passed = bisect_right(changes, moment)
        return dark_at_start != bool(passed % 2), changes[passed] if passed < len(changes) else day.end

    def dawn_and_dusk(self, day: Day) -> tuple[int | None, int | None]:
        """The day's first end of service time, and its last start."""
        if self.light != "night":
            return None, None
        dark_at_start, changes = darkness(self.latitude, self.longitude, day.start, day.end)
        dawns, dusks = changes[not dark_at_start :: 2], changes[dark_at_start::2]
        return dawns[0] if dawns else None, dusks[-1] if dusks else None


class OutOfService(Struct, frozen=True, gc=False):
    kind: Absence
    began: int
    ended: int = FOREVER


class History(Struct, frozen=True, gc=False):
    """All that people have entered of an aid, oldest first. The first profile also holds for all time before it."""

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
        return any(fault.kind in AGAINST_LIGHT for fault in self.faults)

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
