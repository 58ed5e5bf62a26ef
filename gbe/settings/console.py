"""The section that `gbe console` reads. docs/reference/console.md and docs/reference/api.md explain each key."""

import re
from functools import cache
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Annotated, Literal

from msgspec import Meta

from gbe.settings.base import Address, Count, Section

_TILE_SERVER = re.compile(r"https?://(\{s\}\.)?[A-Za-z0-9.-]+(:[0-9]+)?(?=/)")
_HEADER_NAME = re.compile(r"[A-Za-z0-9_-]+")
_WEB_ADDRESS = re.compile(r"(https?://|/)[!-~]+")


# Each signed-on request asks for these, and a frozen section has nowhere to keep them.
@cache
def _proxy_network(text: str) -> IPv4Network | IPv6Network:
    try:
        network = ip_network(text.strip())
    except ValueError:
        raise ValueError(
            f"sign_on_proxies: {text!r} is not an address or a network, such as 10.0.0.5 or 10.0.0.0/28"
        ) from None
    if network.prefixlen == 0:
        raise ValueError(f"sign_on_proxies: {text} would let anyone sign in under any name")
    return network


class ConsoleSettings(Section, frozen=True):
    listen: Address = Address("127.0.0.1", 7523)
    refresh_interval_s: Annotated[float, Meta(ge=0.2, le=3600)] = 10
    idle_sign_out_h: Annotated[float, Meta(ge=0.1, le=720)] = 12
    tile_url: str | None = None
    tile_credit: str = ""
    behind_proxy: bool = False
    tls_certificate: str | None = None
    tls_key: str | None = None
    sign_on_header: str | None = None
    sign_on_proxies: tuple[str, ...] = ()
    # Never administrator: that is for someone to give by name.
    sign_on_role: Literal["reader", "operator"] | None = None
    sign_out_url: str | None = None
    max_connections: Count = 1000
    api_calls_a_minute: Count = 6000

    def __post_init__(self) -> None:
        if self.tile_url is not None and not (
            self.tile_server and all(part in self.tile_url for part in ("{z}", "{x}", "y}"))
        ):
            raise ValueError("tile_url must be like https://tiles.example.org/{z}/{x}/{y}.png")
        self._check_sign_on()

    def _check_sign_on(self) -> None:
        if self.sign_on_header is None:
            for key in ("sign_on_proxies", "sign_on_role", "sign_out_url"):
                if getattr(self, key):
                    raise ValueError(
                        f"{key} needs sign_on_header, the header in which the proxy names the user"
                    )
        elif not _HEADER_NAME.fullmatch(self.sign_on_header):
            raise ValueError("sign_on_header must be the name of a header, such as X-Remote-User")
        elif not self.sign_on_networks:
            raise ValueError("sign_on_header needs sign_on_proxies, the addresses from which it is believed")
        if self.sign_out_url is not None and not _WEB_ADDRESS.fullmatch(self.sign_out_url):
            raise ValueError("sign_out_url must be like https://sso.example.org/logout or /oauth2/sign_out")

    @property
    def sign_on_networks(self) -> list[IPv4Network | IPv6Network]:
        return [_proxy_network(text) for text in self.sign_on_proxies]

    @property
    def tile_server(self) -> str:
        """As a content security policy names it. Empty without tiles."""
        found = _TILE_SERVER.match(self.tile_url or "")
        return found[0].replace("{s}", "*") if found else ""
