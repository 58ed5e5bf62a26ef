"""Starting the real `gbe serve`, and looking at what it has done."""

import aiohttp

from tests.support.processes import eventually, free_port
from tests.support.register import add_aid


class Served:
    def __init__(self, process, port, health_port):
        self.process, self.port, self.health_port = process, port, health_port

    async def get(self, path, **headers):
        async with aiohttp.request(
            "GET", f"http://127.0.0.1:{self.health_port}{path}", headers=headers
        ) as answer:
            return answer.status, await answer.text()

    async def metric(self, name):
        _, text = await self.get("/metrics")
        return next(
            (float(line.split()[-1]) for line in text.splitlines() if line.startswith(f"{name} ")), None
        )


async def serve(gbe, more="", *, controllers="", store="flush_interval_s = 1", until='"serving"', **start):
    """`more` is TOML for other tables; `controllers` and `store` are lines for those two."""
    port, health_port = free_port(), free_port()
    gbe.configure(
        f"""{more}
        [controllers]
        listen = "127.0.0.1:{port}"
        {controllers}
        [health]
        listen = "127.0.0.1:{health_port}"
        [store]
        {store}
        """
    )
    process = gbe.start("serve", **start)
    await process.says(until)
    return Served(process, port, health_port)


def router_at(port, more=""):
    return f'[router]\naddress = "127.0.0.1:{port}"\n{more}'


async def add_controlled_aid(db, number, **columns):
    """Always lit, with the serial C<number> and the key that `wire.report` uses."""
    defaults = {"light": "always", "serial": f"C{number}", "key": f"key of C{number}"}
    if columns.get("ais"):
        defaults["mmsi"] = 992_761_000 + int(number)
    return await add_aid(db, number, **defaults | columns)


async def until_true(db, query, *arguments, timeout_s=30):
    return await eventually(lambda: db.fetchval(query, *arguments), timeout_s)


async def total(db, column, number):
    """Summed over days, so that a test may run across midnight."""
    return await db.fetchval(f"select coalesce(sum({column}), 0) from gbe.day_sum where number = $1", number)


async def totals_reach(db, number, **expected):
    found = {}

    async def reached():
        found.update({column: await total(db, column, number) for column in expected})
        return found == expected

    try:
        await eventually(reached)
    finally:
        assert found == expected
