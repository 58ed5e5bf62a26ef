"""A clock that stands still until a test moves it, for Python and for one database alike."""

import time
from datetime import datetime
from unittest import mock
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("Europe/Tallinn")
SECOND = 1000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
NEVER = 10**15

# Each database has its own catalogue, so no other is touched. PostgreSQL would ignore a new body for a
# built-in function, which is why they are renamed.
_REPLACE_THE_CLOCK = """
    create table public.test_clock as select now() as moment;
    alter function pg_catalog.now rename to true_now;
    alter function pg_catalog.clock_timestamp rename to true_clock_timestamp;
    create function pg_catalog.now() returns timestamptz language sql stable parallel safe security definer
        return (select moment from public.test_clock);
    create function pg_catalog.clock_timestamp() returns timestamptz language sql return now();
"""


def local(text):
    """Unix milliseconds for a time in ZONE, such as "2025-03-29 21:00"."""
    return round(datetime.fromisoformat(text).replace(tzinfo=ZONE).timestamp() * 1000)


def as_text(moment):
    return None if moment is None else datetime.fromtimestamp(moment / 1000, ZONE).isoformat()


def as_date(moment):
    return as_text(moment)[:10]


async def replace_the_clock(database):
    """Call this on an empty database, since views keep the functions that they were made with."""
    async with database.connection() as connection:
        await connection.execute(_REPLACE_THE_CLOCK)


async def set_database_clock(connection, moment):
    await connection.execute(
        "update public.test_clock set moment = to_timestamp($1::bigint / 1000.0)", moment
    )


def python_clock_at(read_ms):
    """A context in which gbe.runtime.clock.now_ms gives what `read_ms` does."""
    return mock.patch.object(time, "time_ns", lambda: read_ms() * 1_000_000)
