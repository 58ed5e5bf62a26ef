"""Times what commands cost in a large fleet: the idle session, the daemon's rounds, and orders to all aids.

python -m benchmarks.commands [AIDS]
"""

import asyncio
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from pathlib import Path

from msgspec.structs import replace

from gbe.commands.caller import Caller
from gbe.commands.dispatcher import Dispatcher
from gbe.commands.queue import CommandQueue
from gbe.daemon.term import connect
from gbe.runtime.clock import now_ms
from gbe.settings.commands import CommandSettings
from gbe.sources.controllers.adapter import completed_session
from gbe.store.aids import read_timebase
from gbe.store.connection import MillisecondConnection
from gbe.store.database import Database, embedded_database
from gbe.tracking.fleet import Fleet
from gbe.tracking.loading import load_fleet
from protocol.commands import Answer
from protocol.session import Hello, Transcript, encode_hello

_DELIVERED = 500
_TERM = 0
_HELLO = Hello("C", 2, 0, "0123456789abcdef", "1.0")
_AIDS = """
    insert into gbe_store.aton (number, name, latitude, longitude, "group", serial, key)
    select n, n, 59, 24, 'all', 'C' || n, 'key' from generate_series(1, $1::integer) n
"""
_SESSIONS = """
    insert into gbe_store.session
    select 0, now() - n * interval '3 min', null, null, 0, id, 0, 1, 0, 2, true, true, null, null, $1
    from gbe_store.aton, generate_series(0, 2) n
"""


@contextmanager
def timed(what: str, times: int = 1) -> Iterator[None]:
    began = time.perf_counter()
    yield
    print(f"{what:58}{(time.perf_counter() - began) * 1000 / times:12.4f} ms")


def _ignore(_data: bytes) -> None:
    pass


async def idle_sessions(stack: AsyncExitStack, database: Database, connection: MillisecondConnection) -> None:
    fleet, dispatcher = Fleet(), Dispatcher(CommandSettings(), 15_000)
    await load_fleet(connection, fleet, await read_timebase(connection))
    with timed("the start of a term"):
        await dispatcher.begin_term(stack, lambda its_own: connect(its_own, database), _TERM)
    hello_line = encode_hello(_HELLO).rstrip()
    sessions = []
    for account in fleet.accounts.values():
        transcript = Transcript(hello_line)
        transcript.hello = replace(_HELLO, serial=account.aid.serial)
        sessions.append((account, completed_session(account.aid.id, transcript, 0, now_ms()), transcript))
    with timed("a session with nothing waiting", len(sessions)):
        for arguments in sessions:
            if dispatcher.take_over(*arguments, _ignore, _ignore):
                sys.exit("wrong result: an idle session was held")


async def rounds(queue: CommandQueue, when: str) -> None:
    with timed(f"a round of chores, {when}", 10):
        for _ in range(10):
            await queue.tend(True, now_ms(), 900)
    with timed(f"reading who is awaited, {when}"):
        await queue.refresh()


async def deliver(queue: CommandQueue, verb: str) -> None:
    with timed(f"the statements for one {verb}", _DELIVERED):
        for aton_id in range(1, _DELIVERED + 1):
            hello = replace(_HELLO, serial=f"C{aton_id}")
            caller = Caller(aton_id, "", hello, 0, now_ms(), None, _ignore, _ignore)
            offer = await queue.next_offer(caller, lambda: True)
            if offer is None or offer.verb != verb:
                sys.exit(f"wrong result: {offer}")
            await queue.record(offer, Answer(offer.token, "DONE"), caller.reported_at)
            await queue.next_offer(caller, lambda: False)


async def measure(aids: int) -> None:
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        database = await stack.enter_async_context(embedded_database(folder))
        await database.prepare()
        user = await connect(stack, database)
        await user.execute(_AIDS, aids)
        await user.execute(_SESSIONS, encode_hello(_HELLO).rstrip())
        await user.execute(
            "insert into gbe_store.firmware_history select id, now(), '1.0' from gbe_store.aton"
        )
        await user.execute("analyze")
        print(f"{aids:,} aids")
        await idle_sessions(stack, database, user)
        queue = CommandQueue(await connect(stack, database), _TERM)
        await rounds(queue, "nothing waiting")
        await user.execute("select gbe.upload_firmware('2.0', 'image')")
        with timed("queueing a command for every aid"):
            await user.execute("select gbe.send_group_command('all', 'set-interval', '{600}')")
        await rounds(queue, "a command for every aid")
        await deliver(queue, "set-interval")
        with timed("starting a roll-out to every aid"):
            await user.execute(
                "select gbe.start_rollout('2.0', array(select number from gbe_store.aton order by id), null, $1)",
                _DELIVERED,
            )
        await rounds(queue, "in a trial")
        await deliver(queue, "load-firmware")
        await user.execute("update gbe_store.rollout set widened_at = now()")
        await rounds(queue, "the rest beginning")


if __name__ == "__main__":
    asyncio.run(measure(max(_DELIVERED, int(sys.argv[1])) if len(sys.argv) > 1 else 100_000))
