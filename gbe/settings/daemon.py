"""The sections that `gbe serve` reads. config/gbe.toml explains each key."""

from typing import Annotated, Literal

from msgspec import Meta

from gbe.settings.base import Address, Count, Seconds, Section

Percent = Annotated[float, Meta(ge=0, le=100)]
# Whoever records the link can try keys at leisure, so a short one is no protection.
RouterKey = Annotated[str, Meta(min_length=16)]


class ControllerSettings(Section, frozen=True):
    listen: Address = Address("127.0.0.1", 7520)
    allow_keyless: bool = False
    idle_timeout_s: Seconds = 30
    session_timeout_s: Seconds = 600
    max_connections: Count = 15_000
    tls_certificate: str | None = None
    tls_key: str | None = None


class RouterLinkSettings(Section, frozen=True):
    address: Address | None = None
    ack_timeout_s: Seconds = 60
    repeat_interval_s: Seconds = 180
    ping_interval_s: Seconds = 10
    tls: bool = False
    tls_ca: str | None = None
    key: RouterKey | None = None


class HealthSettings(Section, frozen=True):
    listen: Address = Address("127.0.0.1", 7522)
    silent_warning_percent: Percent = 10
    silent_critical_percent: Percent = 50
    max_connections: Count = 200


class StoreSettings(Section, frozen=True):
    flush_interval_s: Seconds = 60
    journal_retention_days: Annotated[int, Meta(ge=7, le=36_500)] | None = None


class LogSettings(Section, frozen=True):
    level: Literal["debug", "info", "warning", "error"] = "info"
    directory: str | None = None
