"""How each destination is doing: what has not reached it, and what it answers to a test."""

import asyncio
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

from asyncpg import Record

from gbe.errors import UserError
from gbe.notify.channels import Channel, NotDelivered
from gbe.notify.events import trial_event
from gbe.notify.outbox import routes
from gbe.settings.notify import NotifySettings
from gbe.store.connection import Connection

_LATEST_FAILURES = """
    select n.*, m.number, m.name, m.kind
    from (select * from gbe.notifications where state <> 'delivered' order by id desc limit 50) n
    join gbe.alarms m on m.id = n.alarm_id order by n.id desc
"""


class Trial(NamedTuple):
    destination: str
    delivered: bool
    answer: str


async def send_tests(settings: NotifySettings, zone: tzinfo) -> list[Trial]:
    """Sends a test message to each destination, once, and stores nothing."""
    channels, _ = routes(settings, zone)
    if not channels:
        raise UserError("the settings have no [[notify.rules]], so there is nobody to send a test to")
    event = trial_event(datetime.now(UTC))

    async def attempt(channel: Channel) -> Trial:
        try:
            return Trial(channel.destination, True, await channel.send([event]))
        except NotDelivered as fault:
            return Trial(channel.destination, False, str(fault))

    return await asyncio.gather(*map(attempt, channels.values()))


async def undelivered(connection: Connection) -> list[Record]:
    return await connection.fetch("select * from gbe.undelivered order by destination")


async def latest_undelivered(connection: Connection) -> list[Record]:
    """The newest messages that wait or were given up."""
    return await connection.fetch(_LATEST_FAILURES)
