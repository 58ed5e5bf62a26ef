"""Queueing notifications and delivering them. Each destination has its own task, so none holds up another."""

import asyncio
from datetime import tzinfo

import msgspec
import structlog

from gbe.notify.channels import Channel, Event, Mailbox, NotDelivered, Webhook
from gbe.runtime.tasks import Tasks
from gbe.settings.notify import NotifySettings
from gbe.store.connection import Connection, stored_zone

log = structlog.get_logger()

_POLL_S = 1
_LONGEST_RETRY_S = 300
_WAITING = """
    select event || jsonb_build_object('id', id) from gbe_store.notification
    where destination = $1 and state = 'waiting' order by id limit $2
"""


def routes(settings: NotifySettings, zone: tzinfo) -> tuple[dict[str, Channel], str]:
    """The channel of each destination, and the rules as gbe_store.queue_notifications takes them."""
    channels: dict[str, Channel] = {}
    rules = []
    for rule in settings.rules:
        terms = {"groups": rule.groups, "kinds": rule.kinds, "repeat_s": rule.repeat_s}
        for webhook, addresses, after_s in (
            (rule.webhook, rule.email, None),
            (rule.escalate_webhook, rule.escalate_email, rule.escalate_after_s),
        ):
            its_channels: list[Channel] = [Webhook(webhook)] if webhook else []
            if settings.smtp is not None:
                its_channels += (Mailbox(address, settings.smtp, zone) for address in addresses)
            for channel in its_channels:
                channels[channel.destination] = channel
                rules.append({"destination": channel.destination, "after_s": after_s, **terms})
    return channels, msgspec.json.encode(rules).decode()


async def notify(connection: Connection, term: int, settings: NotifySettings) -> None:
    channels, rules = routes(settings, await stored_zone(connection))
    turn = asyncio.Lock()

    # Also with no rules, so that adding one later does not bring up the whole past.
    async def queue() -> None:
        arguments = term, settings.hold_off_s, rules
        while True:
            async with turn:
                await connection.execute("select gbe_store.queue_notifications($1, $2, $3)", *arguments)
            await asyncio.sleep(_POLL_S)

    async with Tasks() as tasks:
        tasks.start("queueing notifications", queue())
        for destination, channel in channels.items():
            tasks.start(f"notifying {destination}", _deliver(connection, turn, channel))
        await tasks.watch(asyncio.Event())


async def _deliver(connection: Connection, turn: asyncio.Lock, channel: Channel) -> None:
    """Strictly in order, so that "ended" never overtakes "active"."""
    failures = 0
    while True:
        async with turn:
            rows = await connection.fetch(_WAITING, channel.destination, channel.events_at_once)
        if not (events := [msgspec.json.decode(row[0], type=Event) for row in rows]):
            await asyncio.sleep(_POLL_S)
            continue
        try:
            await channel.send(events)
            fault, failures = None, 0
        except NotDelivered as error:
            fault, failures = repr(str(error))[1:-1], failures + 1
            log.warning("a notification failed, and will be tried again", to=channel.destination, cause=fault)
        async with turn:
            await connection.execute("select gbe_store.note_delivery($1, $2)", [e.id for e in events], fault)
        if failures:
            await asyncio.sleep(min(2 ** min(failures - 1, 10), _LONGEST_RETRY_S))
