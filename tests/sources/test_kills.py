"""Kills under the sources that acknowledge nothing: a live AIS feed, a replay and a fault log."""

import asyncio
import itertools
import os
import random
import signal
import socket
import time
from datetime import UTC, datetime

import pytest

from tests.support.daemon import serve
from tests.support.processes import Gbe, eventually, free_port
from tests.support.register import add_aid
from tests.support.sentences import NOON, aid, tagged

KILLS = int(os.environ.get("GBE_SOAK_KILLS", "1"))
MMSIS = range(992761001, 992761009)
LIT, FAILED = 0xE2, 0xE6
FIGURES = """
    select number, date, daydur, lighterrdur, lightnkdur, nocomdur, totalsess from gbe.day_sum order by 1, 2
"""
OUTAGES = "select number, kind, began, ended, counted_ms from gbe.outages order by 1, 2, 3"

pytestmark = pytest.mark.timeout(120 + 20 * KILLS)


async def add_transponders(database, **columns):
    async with database.connection() as connection:
        for mmsi in MMSIS:
            place = {"latitude": 59.5, "longitude": 24.5}
            await add_aid(connection, str(mmsi), ais="real", mmsi=mmsi, light="always", **place, **columns)


async def test_kill_9_under_an_ais_feed_keeps_and_counts_once_all_that_was_stored(gbe, database, db):
    await add_transponders(database)
    rng, port, stored = random.Random(KILLS), free_port(), set()

    async def feed():
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for count in itertools.count():
                message = aid(mmsi=rng.choice(MMSIS), name=str(count), status=rng.choice([LIT, FAILED]))
                sender.sendto(message, ("127.0.0.1", port))
                await asyncio.sleep(0.05)

    async def stores_more():
        before = len(stored)
        stored.update(row["raw"] for row in await db.fetch("select raw from gbe.sessions"))
        return len(stored) > before

    process = (await serve(gbe, f'[[feeds]]\nname = "coast"\nudp = "127.0.0.1:{port}"')).process
    feeding = asyncio.create_task(feed())
    try:
        for _ in range(KILLS):
            if rng.random() < 0.8:  # the rest may die while they start
                await process.says('"serving"')
            await asyncio.sleep(rng.uniform(0, 1.5))
            await stores_more()
            await process.stop(signal.SIGKILL)
            process = gbe.start("serve")
        await process.says('"serving"')
        await eventually(stores_more)
    finally:
        feeding.cancel()
    assert await process.stop() == 0
    sessions = [row["raw"] for row in await db.fetch("select raw from gbe.sessions")]
    assert stored <= set(sessions) and len(set(sessions)) == len(sessions)
    assert await db.fetchval("select sum(totalsess) from gbe.day_sum") == len(sessions)


def ais_log(rng, part):
    return "replay", b"".join(
        tagged(f"c:{NOON + part * 3600 + second}", aid(mmsi=mmsi, status=rng.choice([LIT, LIT, FAILED])))
        for second in range(0, 3600, 12)
        for mmsi in MMSIS
    )


def fault_log(rng, part):
    rows = ["number,kind,began,ended"]
    for mmsi in MMSIS:
        began = NOON + part * 3600 + rng.randrange(3600)
        times = (datetime.fromtimestamp(at, UTC).isoformat() for at in (began, began + rng.randint(1, 5000)))
        rows.append(f"{mmsi},unlit,{','.join(times)}")
    return "fault import", "\n".join(rows).encode()


@pytest.mark.parametrize("make_file", [ais_log, fault_log])
async def test_kill_9_of_a_command_and_running_it_again_gives_the_figures_of_one_run(
    gbe, database, new_database, make_file
):
    rng, clean = random.Random(KILLS), await new_database()
    undisturbed = Gbe(gbe.folder, clean.url)
    logged = {"logged_since": datetime.fromtimestamp(NOON, UTC).date()} if make_file is fault_log else {}
    for each in (database, clean):
        await add_transponders(each, **logged)

    kills = part = 0
    while kills < KILLS:
        command, content = make_file(rng, part := part + 1)
        (gbe.folder / "part").write_bytes(content)
        arguments, began = [*command.split(), "part"], time.monotonic()
        undisturbed(*arguments)
        took_s = time.monotonic() - began
        for _ in range(min(4, KILLS - kills)):
            process = gbe.start(*arguments)
            await asyncio.sleep(rng.uniform(0, took_s))
            kills += await process.stop(signal.SIGKILL) == -signal.SIGKILL
        gbe(*arguments)

    async with database.connection() as killed, clean.connection() as whole:
        # A logged aid's present day grows between the two runs.
        for query in (f"select * from ({FIGURES}) f where date < current_date - 1", OUTAGES):
            expected = await whole.fetch(query)
            assert expected and list(map(dict, await killed.fetch(query))) == list(map(dict, expected))
