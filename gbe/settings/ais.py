"""The sections for AIS feeds and for `gbe router`."""

from gbe.settings.base import Address, Section


class FeedSettings(Section, frozen=True):
    name: str
    tcp: Address | None = None
    udp: Address | None = None


class AisRouterSettings(Section, frozen=True):
    listen: Address = Address("127.0.0.1", 7521)
