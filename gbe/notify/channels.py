"""The two ways to deliver: e-mail and webhook."""

import hashlib
import string
from collections.abc import Sequence
from datetime import datetime, tzinfo
from email.header import Header
from email.mime.text import MIMEText
from email.utils import formatdate, make_msgid
from typing import Protocol
from urllib.parse import quote, urlsplit

import aiohttp
import aiosmtplib
import msgspec
from yarl import URL

from gbe.runtime.network import client_tls
from gbe.settings.notify import SmtpSettings

_TIMEOUT_S = 20
_REMINDERS = ("repeat", "escalation")


class Event(msgspec.Struct, frozen=True):
    """Also the body of a webhook. `id` is the same in each retry, so a receiver can drop repeats."""

    id: int
    alarm_id: int
    number: str
    name: str
    group: str | None
    kind: str
    active: bool
    began: datetime
    ended: datetime | None
    withdrawn: bool
    new_alarms: int
    severity: str = "warning"
    detail: str = ""
    occurrences: int = 1
    link: str | None = None
    aids: tuple[str, ...] = ()
    # Why it is sent: change, repeat, escalation or silence_ended.
    occasion: str = "change"


class NotDelivered(Exception):
    pass


class Channel(Protocol):
    destination: str
    events_at_once: int

    async def send(self, events: Sequence[Event]) -> None: ...


class Webhook:
    events_at_once = 1

    def __init__(self, url: str) -> None:
        # Sent as it was written. Only what cannot stand in a request is escaped.
        parts = urlsplit(url)
        path, query = (quote(part, safe=string.punctuation) for part in (parts.path, parts.query))
        self._target = f"{path or '/'}{'?' * ('?' in url.partition('#')[0])}{query}"
        self._origin = f"{parts.scheme}://{parts.netloc}"
        # The address often holds a token, and readers can see the destination.
        self.destination = f"{urlsplit(url).hostname} #{hashlib.sha256(url.encode()).hexdigest()[:8]}"

    async def send(self, events: Sequence[Event]) -> None:
        try:
            async with aiohttp.request(
                "POST",
                URL(str(URL(self._origin)) + self._target, encoded=True),
                data=msgspec.json.encode(events[0]),
                headers={"Content-Type": "application/json"},
                timeout=aiohttp.ClientTimeout(total=_TIMEOUT_S),
                allow_redirects=False,
            ) as answer:
                if not 200 <= answer.status < 300:
                    raise NotDelivered(f"HTTP status {answer.status}")
        except aiohttp.ClientConnectorError as error:
            raise NotDelivered(str(error)) from None
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise NotDelivered(type(error).__name__) from None  # their texts can hold the address


class Mailbox:
    # A storm that unmoors two hundred buoys is one message, not two hundred.
    events_at_once = 200

    def __init__(self, address: str, smtp: SmtpSettings, zone: tzinfo) -> None:
        self.destination = address
        self._smtp = smtp
        self._zone = zone
        self._tls = None if smtp.security == "none" else client_tls("notify.smtp", smtp.tls_ca)

    async def send(self, events: Sequence[Event]) -> None:
        smtp = self._smtp
        try:
            await aiosmtplib.send(
                self._message(events).as_bytes(),
                sender=smtp.sender,
                recipients=[self.destination],
                hostname=smtp.address.host,
                port=smtp.address.port,
                username=smtp.username,
                password=smtp.password,
                use_tls=smtp.security == "tls",
                start_tls=smtp.security == "starttls",
                tls_context=self._tls,
                timeout=_TIMEOUT_S,
            )
        except (aiosmtplib.SMTPException, OSError, ValueError) as error:
            raise NotDelivered(str(error)) from None

    def _message(self, events: Sequence[Event]) -> MIMEText:
        active = sum(event.active for event in events)
        subject = _headline(events[0]) if len(events) == 1 else f"{len(events)} alarms, {active} active"
        if any(event.occasion in _REMINDERS for event in events):
            subject += " (not acknowledged)"
        message = MIMEText("\n".join(map(self._paragraph, events)), _charset="utf-8")
        # A name must not be read as an encoded word, so anything that could be one is encoded itself.
        plain = subject.isascii() and "=?" not in subject
        charset = "us-ascii" if plain else "utf-8"
        message["Subject"] = Header(f"GBE: {subject}", charset, header_name="Subject").encode()
        message["From"], message["To"], message["Date"] = self._smtp.sender, self.destination, formatdate()
        message["Message-ID"] = make_msgid(domain=self._smtp.sender.partition("@")[2])
        message["Auto-Submitted"] = "auto-generated"
        return message

    def _paragraph(self, event: Event) -> str:
        def local(moment: datetime) -> str:
            return moment.astimezone(self._zone).isoformat(" ", "seconds")

        lines = [
            _headline(event),
            f"  Severity: {event.severity}",
            *[f"  Detail: {_one_line(event.detail)}"] * bool(event.detail),
            f"  Alarm {event.alarm_id} began {local(event.began)}",
            f"  Occurrences: {event.occurrences}",
        ]
        if event.aids:
            lines.append(f"  Aids ({len(event.aids)}): {_one_line(', '.join(event.aids))}")
        if event.ended:
            lines.append(
                f"  It ended {local(event.ended)}" + (", but another is active" if event.active else "")
            )
        if event.occasion in _REMINDERS:
            lines.append("  Nobody has acknowledged it")
        elif event.occasion == "silence_ended":
            lines.append("  It was silenced, and lasts now that the silence is over")
        if event.new_alarms > 1:
            lines.append(f"  It was raised {event.new_alarms} times since the last message")
        return "\n".join(lines) + "\n"


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _headline(event: Event) -> str:
    aid = _one_line(event.number if event.name == event.number else f"{event.number} {event.name}")
    trouble = event.kind.replace("_", " ")
    if event.active:
        return f"{trouble.upper()}: {aid}"
    return f"{trouble} {'withdrawn' if event.withdrawn else 'ended'}: {aid}"
