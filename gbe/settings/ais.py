"""The sections for AIS feeds and for `gbe router`. config/router.toml explains each key."""

from typing import Annotated
from zoneinfo import ZoneInfo

from msgspec import Meta

from gbe.settings.base import Address, Seconds, Section
from gbe.settings.daemon import RouterKey

Name = Annotated[str, Meta(min_length=1, max_length=60)]
Metres = Annotated[float, Meta(gt=0, le=1_000_000)]


class FeedSettings(Section, frozen=True):
    name: Name
    tcp: Address | None = None
    udp: Address | None = None
    # Longer than two of an aid's usual intervals, for a receiver that hears nothing else.
    silence_timeout_s: Seconds = 400
    trust_stamps: bool = True
    # Of stamps that name no zone.
    time_zone: str = "UTC"

    def __post_init__(self) -> None:
        if (self.tcp is None) == (self.udp is None):
            raise ValueError("give either tcp (an address to connect to) or udp (one to listen on)")
        try:
            ZoneInfo(self.time_zone)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"time_zone {self.time_zone!r} is not a name like Europe/Tallinn") from None


class StationSettings(Section, frozen=True):
    name: Name
    tcp: Address | None = None
    udp: Address | None = None
    listen: Address | None = None
    udp_replies: Address | None = None
    acknowledge_on_write: bool = False
    silence_timeout_s: Seconds | None = None
    latitude: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Meta(ge=-180, le=180)] | None = None
    range_m: Metres | None = None
    tsa: bool = False

    def __post_init__(self) -> None:
        if [self.tcp, self.udp, self.listen].count(None) != 2:
            raise ValueError("give exactly one of tcp, udp and listen")
        if self.listen and not self.acknowledge_on_write:
            raise ValueError("an output that listens cannot confirm, so it needs acknowledge_on_write = true")
        if self.udp_replies and not self.udp:
            raise ValueError("udp_replies goes with udp")
        if self.silence_timeout_s and not self.tcp:
            raise ValueError("silence_timeout_s goes with tcp")
        if [self.latitude, self.longitude, self.range_m].count(None) not in (0, 3):
            raise ValueError("coverage needs all of latitude, longitude and range_m")


class AisRouterSettings(Section, frozen=True):
    listen: Address = Address("127.0.0.1", 7521)
    tls_certificate: str | None = None
    tls_key: str | None = None
    monitor: Address | None = None
    repeat_indicator: Annotated[int, Meta(ge=1, le=3)] = 1
    confirm_timeout_s: Seconds = 10
    max_wait_s: Seconds = 30
    max_slots_per_minute: Annotated[int, Meta(ge=30)] = 450
    safety_interval_s: Seconds = 180
    safety_expiry_s: Seconds = 400
    safety_range_m: Metres = 9260
    safety_text_characters: Annotated[int, Meta(ge=32, le=156)] = 48
    ship_expiry_s: Seconds = 400
    stations: tuple[StationSettings, ...] = ()
    feeds: tuple[FeedSettings, ...] = ()
    key: RouterKey | None = None

    def __post_init__(self) -> None:
        names = [station.name for station in self.stations] + [feed.name for feed in self.feeds]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"more than one station or feed is named {name!r}")
