"""Who is told of which alarms. docs/reference/notifications.md explains each key."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from msgspec import Meta, field

from gbe.settings.base import Address, Seconds, Section

AlarmKind = Literal[
    "light_down",
    "off_position",
    "heel",
    "no_communication",
    "reset",
    "low_battery",
    "heel_limit",
    "wrong_clock",
    "unreadable_status",
    "discontinued",
    "position_doubted",
    "light_degraded",
    "burning_by_day",
    "no_report",
    "reported_fault",
    "link_down",
    "link_lagging",
    "mass_silence",
    "racon_down",
    "gnss_trouble",
    "battery_failing",
    "mooring_creeping",
]


def _check_mailbox(address: str) -> None:
    if not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", address, re.ASCII):
        raise ValueError(f"{address!r} is not a plain e-mail address, such as duty@example.org")


def _check_webhook(key: str, url: str | None) -> None:
    if url is not None:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError(f"{key} must be an http:// or https:// address")


def _check_request(prefix: str, url: str | None, headers: dict[str, str], body: str | None) -> None:
    _check_webhook(f"{prefix}webhook", url)
    if url is None and (headers or body is not None):
        raise ValueError(f"{prefix}headers and {prefix}body go with {prefix}webhook")
    for name in headers:
        if not re.fullmatch(r"[A-Za-z0-9_.-]+", name):
            raise ValueError(f"{prefix}headers: {name!r} is not the name of a header")
        if name.lower() in ("content-length", "transfer-encoding"):
            raise ValueError(f"{prefix}headers: GBE sets {name} itself")
        if name.lower() == "authorization" and urlsplit(url or "").username is not None:
            raise ValueError(f"give the login in {prefix}webhook or in {prefix}headers, not in both")


class SmtpSettings(Section, frozen=True):
    address: Address
    sender: str
    security: Literal["starttls", "tls", "none"] = "starttls"
    tls_ca: str | None = None
    username: str | None = None
    password: str | None = None

    def __post_init__(self) -> None:
        _check_mailbox(self.sender)


class NotifyRule(Section, frozen=True):
    email: tuple[str, ...] = ()
    webhook: str | None = None
    # Empty means all.
    groups: tuple[str, ...] = ()
    kinds: tuple[AlarmKind, ...] = ()
    # While a critical alarm lasts and is not acknowledged.
    repeat_s: Seconds | None = None
    escalate_after_s: Seconds | None = None
    escalate_email: tuple[str, ...] = ()
    escalate_webhook: str | None = None
    # Templates for each webhook's request.
    headers: dict[str, str] = field(default_factory=dict)
    body: str | None = None
    escalate_headers: dict[str, str] = field(default_factory=dict)
    escalate_body: str | None = None
    # Like `groups`. An aid must pass all three.
    districts: tuple[str, ...] = ()
    owners: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.email and self.webhook is None:
            raise ValueError("a rule needs email or webhook")
        if (self.escalate_after_s is None) != (not self.escalate_email and self.escalate_webhook is None):
            raise ValueError("escalate_after_s and escalate_email or escalate_webhook go together")
        for address in (*self.email, *self.escalate_email):
            _check_mailbox(address)
        _check_request("", self.webhook, self.headers, self.body)
        _check_request("escalate_", self.escalate_webhook, self.escalate_headers, self.escalate_body)


class AlarmSettings(Section, frozen=True):
    # None leaves the database's value as it is, which is 900 in a new one.
    reopen_within_s: Annotated[float, Meta(ge=0, le=86_400)] | None = None


class NotifySettings(Section, frozen=True):
    hold_off_s: Annotated[float, Meta(ge=0, le=86_400)] = 300
    smtp: SmtpSettings | None = None
    rules: tuple[NotifyRule, ...] = ()

    def __post_init__(self) -> None:
        if self.smtp is None and any(rule.email or rule.escalate_email for rule in self.rules):
            raise ValueError("a rule has email, so [notify.smtp] is needed")
