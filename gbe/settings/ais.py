"""The sections for AIS feeds and for `gbe router`."""

from gbe.settings.base import Address, Seconds, Section


class FeedSettings(Section, frozen=True):
    name: str
    tcp: Address | None = None
    udp: Address | None = None
    silence_timeout_s: Seconds = 400

    def __post_init__(self) -> None:
        if (self.tcp is None) == (self.udp is None):
            raise ValueError("give either tcp (an address to connect to) or udp (one to listen on)")


class AisRouterSettings(Section, frozen=True):
    listen: Address = Address("127.0.0.1", 7521)
