"""Queueing notifications and delivering them. Each destination has its own task, so none holds up another."""

import asyncio
import time
from collections.abc import Sequence
from datetime import tzinfo
from typing import Any

import msgspec
import structlog
from asyncpg import Record

from gbe.errors import UserError
from gbe.health.vitals import Undelivered, Vitals
from gbe.notify.channels import Channel, Mailbox, NotDelivered, Refused, Throttled, Webhook
from gbe.notify.events import Event
from gbe.runtime.tasks import Tasks
from gbe.settings.notify import NotifySettings
from gbe.store.connection import MillisecondConnection, stored_zone

log = structlog.get_logger()

_POLL_S = 1
_FETCHED_AT_ONCE = 200
_UNDELIVERED = """
    select coalesce(sum(waiting), 0)::integer, coalesce(sum(overdue), 0)::integer,
           coalesce(round(extract(epoch from now() - min(waiting_since))), 0)::integer,
           coalesce(sum(given_up), 0)::integer
    from gbe.undelivered
"""


def routes(settings: NotifySettings, zone: tzinfo) -> tuple[dict[str, Channel], str]:
    """The channel of each destination, and the rules as gbe_store.queue_notifications takes them."""
    channels: dict[str, Channel] = {}
    rules = []
    for place, rule in enumerate(settings.rules):
        terms = {
            "groups": rule.groups,
            "districts": rule.districts,
            "owners": rule.owners,
            "kinds": rule.kinds,
            "repeat_s": rule.repeat_s,
        }
        for url, headers, body, addresses, after_s in (
            (rule.webhook, rule.headers, rule.body, rule.email, None),
            (
                rule.escalate_webhook,
                rule.escalate_headers,
                rule.escalate_body,
                rule.escalate_email,
                rule.escalate_after_s,
            ),
        ):
            try:
                its_channels: list[Channel] = [Webhook(url, headers, body, zone)] if url else []
            except ValueError as error:
                raise UserError(f"notify.rules[{place}]: {error}") from None
            if settings.smtp is not None:
                its_channels += (Mailbox(address, settings.smtp, zone) for address in addresses)
            for channel in its_channels:
                channels[channel.destination] = channel
                rules.append({"destination": channel.destination, "after_s": after_s, **terms})
    return channels, msgspec.json.encode(rules).decode()


class _Outbox:
    """One connection, on which the tasks take turns."""

    def __init__(self, connection: MillisecondConnection) -> None:
        self._connection = connection
        self._turn = asyncio.Lock()

    async def fetch(self, query: str, *arguments: Any) -> list[Record]:
        async with self._turn:
            return list(await self._connection.fetch(query, *arguments))


async def notify(
    connection: MillisecondConnection, term: int, settings: NotifySettings, vitals: Vitals | None = None
) -> None:
    """Runs until it is cancelled. `vitals` learn of the messages that have reached nobody."""
    channels, rules = routes(settings, await stored_zone(connection))
    outbox = _Outbox(connection)

    # Also with no rules, so that adding one later does not bring up the whole past.
    async def queue() -> None:
        arguments = term, settings.hold_off_s, rules
        while True:
            await outbox.fetch("select gbe_store.queue_notifications($1, $2, $3)", *arguments)
            if vitals is not None:
                [counts] = await outbox.fetch(_UNDELIVERED)
                vitals.undelivered = Undelivered(*counts)
            await asyncio.sleep(_POLL_S)

    async with Tasks() as tasks:
        tasks.start("queueing notifications", queue())
        for destination, channel in channels.items():
            tasks.start(f"notifying {destination}", _deliver(outbox, channel))
        await tasks.watch(asyncio.Event())


async def _deliver(outbox: _Outbox, channel: Channel) -> None:
    """Sends what is due. After a failure it pauses, so a receiver that is down gets one attempt a second at most."""
    while True:
        rows = await outbox.fetch(
            "select gbe_store.due_notifications($1, $2)", channel.destination, _FETCHED_AT_ONCE
        )
        events = [msgspec.json.decode(row[0], type=Event) for row in rows]
        # What is due changes with each silence and each new alarm, so the list is good only for a moment.
        stale_at_s, may_go_on = time.monotonic() + _POLL_S, bool(events)
        while events and may_go_on and time.monotonic() < stale_at_s:
            batch, events = events[: channel.events_at_once], events[channel.events_at_once :]
            may_go_on = await _attempt(outbox, channel, batch)
        if not may_go_on:
            await asyncio.sleep(_POLL_S)


async def _attempt(outbox: _Outbox, channel: Channel, events: Sequence[Event]) -> bool:
    """Sends one message, and records the answer. Returns whether its events are done with."""
    ids = [event.id for event in events]
    try:
        await channel.send(events)
    except Refused as refusal:
        if len(events) > 1:
            # One alarm's words, or the size of the whole, may be all that the receiver objects to.
            half = len(events) // 2
            return await _attempt(outbox, channel, events[:half]) and await _attempt(
                outbox, channel, events[half:]
            )
        log.error("a notification was refused, and is given up", to=channel.destination, cause=str(refusal))
        await outbox.fetch("select gbe_store.note_refusal($1, $2)", ids, str(refusal))
    except NotDelivered as fault:
        log.warning(
            "a notification failed, and will be tried again", to=channel.destination, cause=str(fault)
        )
        throttled = isinstance(fault, Throttled)
        wait_s = fault.wait_s if isinstance(fault, Throttled) else None
        await outbox.fetch(
            "select gbe_store.note_failure($1, $2, $3, $4)", ids, str(fault), throttled, wait_s
        )
        return False
    else:
        await outbox.fetch("select gbe_store.note_delivery($1)", ids)
    return True
