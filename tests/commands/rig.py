"""Simulated controllers in the register, and a link to the daemon that drops where it is told to."""

import asyncio
from contextlib import suppress

from simulators.aid import SimulatedAid
from simulators.controller import Controller, now_ms
from tests.support.daemon import add_controlled_aid, serve
from tests.support.processes import eventually

HOST = "127.0.0.1"


async def add_controller(db, number, version=2, **columns):
    await add_controlled_aid(db, number, **columns)
    aid = SimulatedAid(59.656923, 24.871352, floating=columns.get("floating", False), light="always")
    return Controller(f"C{number}", f"key of C{number}", aid, columns.get("interval_s", 180), version)


async def serve_as_daemon_role(gbe, connect_as, commands=""):
    """With no more rights than gbe_daemon has."""
    await connect_as("gbe_daemon")
    owners_url = gbe.environment["GBE_DATABASE_URL"]
    gbe.environment["GBE_DATABASE_URL"] = f"postgresql://gbe_daemon_login@{owners_url.split('@', 1)[1]}"
    try:
        return await serve(gbe, f"[commands]\n{commands}")
    finally:
        gbe.environment["GBE_DATABASE_URL"] = owners_url


async def send(db, number, verb, *arguments):
    return await db.fetchval("select gbe.send_command($1, $2, $3)", number, verb, arguments)


async def report(controller, port):
    controller.take_reading(now_ms())
    return await controller.report(HOST, port)


async def report_until(port, controllers, db, query):
    """Rounds of sessions, until the query holds."""

    async def one_round():
        await asyncio.gather(*(report(c, port) for c in controllers if not c.is_cut_off(now_ms())))
        return await db.fetchval(query)

    await eventually(one_round)


def acts(controller):
    return [command.verb for command in controller.acted_on]


async def relayed(controller, port, passing=None):
    """One session, as a list of (to_server, line). `passing` gives what gets through of each line.

    If that is anything less than a whole line, the link drops there.
    """
    lines, done = [], asyncio.Event()

    async def carry(reader, writer, to_server):
        with suppress(OSError):
            while line := await reader.readline():
                writer.write(passed := passing(lines, line) if passing else line)
                lines.append((to_server, line))
                if not passed.endswith(b"\n"):
                    return

    async def relay(from_controller, to_controller):
        from_server, to_server = await asyncio.open_connection(HOST, port)
        both = [
            asyncio.create_task(carry(from_controller, to_server, True)),
            asyncio.create_task(carry(from_server, to_controller, False)),
        ]
        await asyncio.wait(both, return_when=asyncio.FIRST_COMPLETED)
        for task, writer in zip(both, (to_server, to_controller), strict=True):
            task.cancel()
            writer.close()
        done.set()

    async with await asyncio.start_server(relay, HOST, 0) as server:
        await report(controller, server.sockets[0].getsockname()[1])
        await done.wait()
    return lines


def first_bytes(count):
    return lambda before, line: line[: max(0, count - sum(len(earlier) for _, earlier in before))]


def dropping_at(word):
    return lambda _before, line: b"" if word in line else line


async def lose(word, controller, port):
    """Sessions until one has dropped at a line with this word."""

    async def dropped():
        return any(word in line for _, line in await relayed(controller, port, dropping_at(word)))

    await eventually(dropped)
