"""One entry of the register, as far as the accounting needs it."""

from bisect import bisect_right
from functools import cache

from msgspec import Struct

from gbe.accounting.calendar import Day
from gbe.accounting.light_season import LightSeason
from gbe.accounting.twilight import darkness

Sectors = tuple[tuple[int, ...], ...]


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
