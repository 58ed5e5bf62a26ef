"""Who is told of which alarms. docs/alarms.md explains each key."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from msgspec import Meta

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
]


def _check_mailbox(address: str) -> None:
    if not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", address, re.ASCII):
        raise ValueError(f"{address!r} is not a plain e-mail address, such as duty@example.org")


def _check_webhook(key: str, url: str | None) -> None:
    if url is not None:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError(f"{key} must be an http:// or https:// address")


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

    def __post_init__(self) -> None:
        if not self.email and self.webhook is None:
            raise ValueError("a rule needs email or webhook")
        if (self.escalate_after_s is None) != (not self.escalate_email and self.escalate_webhook is None):
            raise ValueError("escalate_after_s and escalate_email or escalate_webhook go together")
        for address in (*self.email, *self.escalate_email):
            _check_mailbox(address)
        _check_webhook("webhook", self.webhook)
        _check_webhook("escalate_webhook", self.escalate_webhook)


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
