"""The section that `gbe console` reads. docs/console.md explains each key."""

import re
from typing import Annotated

from msgspec import Meta

from gbe.settings.base import Address, Section

_TILE_SERVER = re.compile(r"https?://(\{s\}\.)?[A-Za-z0-9.-]+(:[0-9]+)?(?=/)")


class ConsoleSettings(Section, frozen=True):
    listen: Address = Address("127.0.0.1", 7523)
    refresh_interval_s: Annotated[float, Meta(ge=0.2, le=3600)] = 10
    idle_sign_out_h: Annotated[float, Meta(ge=0.1, le=720)] = 12
    tile_url: str | None = None
    tile_credit: str = ""
    behind_proxy: bool = False
    tls_certificate: str | None = None
    tls_key: str | None = None

    def __post_init__(self) -> None:
        if self.tile_url is not None and not (
            self.tile_server and all(part in self.tile_url for part in ("{z}", "{x}", "y}"))
        ):
            raise ValueError("tile_url must be like https://tiles.example.org/{z}/{x}/{y}.png")

    @property
    def tile_server(self) -> str:
        """As a content security policy names it. Empty without tiles."""
        found = _TILE_SERVER.match(self.tile_url or "")
        return found[0].replace("{s}", "*") if found else ""
