"""The two ways to deliver, e-mail and webhook, and what each makes of the answer that it gets."""

import asyncio
import hashlib
import re
import string
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from email.header import Header
from email.mime.text import MIMEText
from email.utils import formatdate, make_msgid, parsedate_to_datetime
from typing import Protocol
from urllib.parse import quote, unquote, urlsplit

import aiohttp
import aiosmtplib
from yarl import URL

from gbe.notify.events import REMINDERS, Event, headline, one_line, particulars
from gbe.notify.requests import RequestWriter
from gbe.runtime.network import client_tls
from gbe.settings.notify import SmtpSettings

_TIMEOUT_S = 20
_ANSWER_TIMEOUT_S = 2
_ANSWER_BYTES = 4096
_KEPT_CHARACTERS = 300
_LONGEST_PAUSE_S = 86_400
_TOO_MANY_REQUESTS = 429
# Beside these, every status from 500 up may pass.
_PASSING_STATUSES = (408, 425, _TOO_MANY_REQUESTS)
_WORD_OF_AN_ADDRESS = re.compile(r"[^\s/?&=:@]{8,}")
_KEY_IN_A_BODY = re.compile(r"[A-Za-z0-9_-]{16,}")


class NotDelivered(Exception):
    """The attempt failed, and a later one may succeed."""


class Refused(NotDelivered):
    """The receiver will never take this message."""


class Throttled(NotDelivered):
    """The receiver wants nothing at all for a while. `wait_s` is None if it did not say for how long."""

    def __init__(self, answer: str, wait_s: float | None) -> None:
        super().__init__(answer)
        self.wait_s = wait_s


class Channel(Protocol):
    destination: str
    events_at_once: int

    async def send(self, events: Sequence[Event]) -> str:
        """Returns the receiver's answer, or raises NotDelivered with it."""


def _http_date(text: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _asked_wait_s(headers: Mapping[str, str]) -> float | None:
    """Retry-After is a number of seconds, or a date by the receiver's clock."""
    text = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        wait_s = float(text)
    elif until := _http_date(text):
        wait_s = (until - (_http_date(headers.get("Date", "")) or datetime.now(UTC))).total_seconds()
    else:
        return None
    return min(max(wait_s, 0), _LONGEST_PAUSE_S)


async def _start_of_body(answer: aiohttp.ClientResponse) -> str:
    """As much as comes at once. The status has settled the matter, so a body that stalls is no fault."""
    body = b""
    with suppress(aiohttp.ClientError, OSError):
        async with asyncio.timeout(_ANSWER_TIMEOUT_S):
            while len(body) < _ANSWER_BYTES and (chunk := await answer.content.readany()):
                body += chunk
    return body[:_ANSWER_BYTES].decode(errors="replace")


def _short(text: str) -> str:
    return " ".join(one_line(text).split())[:_KEPT_CHARACTERS]


class Webhook:
    events_at_once = 1

    def __init__(
        self, url: str, headers: Mapping[str, str] | None = None, body: str | None = None, zone: tzinfo = UTC
    ) -> None:
        """Raises ValueError for a faulty template."""
        headers = headers or {}
        # Sent as it was written. Only what cannot stand in a request is escaped.
        parts = urlsplit(url)
        path, query = (quote(part, safe=string.punctuation) for part in (parts.path, parts.query))
        self._target = f"{path or '/'}{'?' * ('?' in url.partition('#')[0])}{query}"
        self._origin = f"{parts.scheme}://{parts.netloc}"
        self._writer = RequestWriter(headers, body, zone)
        # Two rules may share an address and differ by a key in the body, as at PagerDuty.
        identity = url + repr((sorted(headers.items()), body)) * bool(headers or body)
        # Any of the three may hold a token, and readers can see the destination and its answers.
        self.destination = f"{parts.hostname} #{hashlib.sha256(identity.encode()).hexdigest()[:8]}"
        plain_headers = (text for name, text in headers.items() if name.lower() != "content-type")
        private = " ".join((self._target, unquote(self._target), parts.password or "", *plain_headers))
        secrets = {*_WORD_OF_AN_ADDRESS.findall(private), *_KEY_IN_A_BODY.findall(body or "")}
        self._secrets = sorted(secrets, key=len, reverse=True)

    async def send(self, events: Sequence[Event]) -> str:
        try:
            headers, body = self._writer.write(events[0])
        except ValueError as error:
            raise Refused(_short(str(error))) from None
        try:
            async with aiohttp.request(
                "POST",
                URL(str(URL(self._origin)) + self._target, encoded=True),
                data=body,
                headers=headers,
                timeout=aiohttp.ClientTimeout(total=_TIMEOUT_S),
                allow_redirects=False,
            ) as answer:
                status, wait_s = answer.status, _asked_wait_s(answer.headers)
                text = self._without_secrets(await _start_of_body(answer))
        except aiohttp.ClientConnectorError as error:
            raise NotDelivered(_short(str(error))) from None
        except TimeoutError:
            raise NotDelivered(f"no answer in {_TIMEOUT_S} s") from None
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise NotDelivered(type(error).__name__) from None  # their texts can hold the address
        words = f"HTTP status {status}" + f": {text}" * bool(text)
        if 200 <= status < 300:
            return words
        if status == _TOO_MANY_REQUESTS or (wait_s is not None and status >= 400):
            raise Throttled(words, wait_s)
        raise NotDelivered(words) if status >= 500 or status in _PASSING_STATUSES else Refused(words)

    def _without_secrets(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return _short(text)


class Mailbox:
    # A storm that unmoors two hundred buoys is one message, not two hundred.
    events_at_once = 200

    def __init__(self, address: str, smtp: SmtpSettings, zone: tzinfo) -> None:
        self.destination = address
        self._smtp = smtp
        self._zone = zone
        self._tls = None if smtp.security == "none" else client_tls("notify.smtp", smtp.tls_ca)

    async def send(self, events: Sequence[Event]) -> str:
        smtp = self._smtp
        try:
            _, answer = await aiosmtplib.send(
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
        except aiosmtplib.SMTPRecipientsRefused as error:
            raise _smtp_failure(error.recipients[0]) from None
        except (aiosmtplib.SMTPSenderRefused, aiosmtplib.SMTPDataError) as error:
            raise _smtp_failure(error) from None
        except (aiosmtplib.SMTPException, OSError, ValueError) as error:
            # A refused connection or login is not about this message, which can go once that is mended.
            raise NotDelivered(_short(str(error))) from None
        return _short(f"SMTP status 250: {answer}")

    def _message(self, events: Sequence[Event]) -> MIMEText:
        active = sum(event.active for event in events)
        subject = headline(events[0]) if len(events) == 1 else f"{len(events)} alarms, {active} active"
        if any(event.occasion in REMINDERS for event in events):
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
        return "\n  ".join((headline(event), *particulars(event, self._zone))) + "\n"


def _smtp_failure(error: aiosmtplib.SMTPResponseException) -> NotDelivered:
    words = _short(f"SMTP status {error.code}: {error.message}")
    return Refused(words) if 500 <= error.code < 600 else NotDelivered(words)
