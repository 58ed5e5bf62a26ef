"""The real daemon killed, and its database stopped, under HTTP and MQTT load."""

import asyncio
import json
import os
import random
import signal
from collections import Counter
from contextlib import suppress

import aiohttp
import pytest

from gbe.runtime.clock import now_ms, to_ms
from tests.sources.telemetry.rig import TOKEN, add_fitted_aid, source
from tests.support.daemon import serve, until_true
from tests.support.processes import eventually, free_port

KILLS = int(os.environ.get("GBE_SOAK_KILLS", "1"))
# The last of those on the broker gives no time, and always says the same.
DEVICES = {"web": "12345678", "broker": "1234567u"}


class Load:
    """Every device numbers its reports by their time, and sends each until it is acknowledged."""

    def __init__(self, broker):
        self.answers = Counter()
        self._broker, self._port = broker, free_port()
        self._acknowledged = []
        self._senders = []
        self._ending = False
        self._qos_0 = ""
        self.settings = (
            f'[telemetry]\nlisten = "127.0.0.1:{self._port}"\n'
            + source("json", name="web")
            + source("json", 'topic = "aids/#"', "broker", broker.url)
        )

    async def register(self, database):
        await database.prepare()
        async with database.connection() as connection:
            for name, devices in DEVICES.items():
                for device in devices:
                    await add_fitted_aid(connection, f"{name}:{device}", f"{name}:{device}", interval_s=1)

    def begin(self, qos_0=""):
        """`qos_0` names the devices whose messages the broker will not keep."""
        self._qos_0 = qos_0
        self._senders = [asyncio.create_task(self._send(n, device)) for n in DEVICES for device in DEVICES[n]]

    def abandon(self):
        for sender in self._senders:
            sender.cancel()

    async def hears(self, status):
        wanted = self.answers[status] + 2 * len(DEVICES["web"])
        await eventually(lambda: self.answers[status] >= wanted, 60)

    async def _send(self, name, device):
        rng = random.Random(device)
        async with aiohttp.ClientSession(headers={"Authorization": f"Bearer {TOKEN}"}) as client:
            while not self._ending:
                await asyncio.sleep(rng.uniform(0.01, 0.15))
                time = None if device == "u" else now_ms()
                light = rng.choice(["lit", "lit", "failed"]) if time else "lit"
                body = json.dumps({"device": device, "time": time, "light": light})
                if name == "broker":
                    await self._broker.publish(f"aids/{device}", body, qos=int(device not in self._qos_0))
                else:
                    await self._post(client, body)
                self._acknowledged.append((f"{name}:{device}", time))

    async def _post(self, client, body):
        while True:
            status = "nothing"
            with suppress(aiohttp.ClientError):
                async with client.post(f"http://127.0.0.1:{self._port}/in/web", data=body) as answer:
                    status = answer.status
            self.answers[status] += 1
            if status == 200:
                return
            await asyncio.sleep(0.1)

    async def audit(self, database, process):
        """Each acknowledged message is one session, one report and one in the figures."""
        await self.hears(200)
        self._ending = True
        await asyncio.gather(*self._senders)
        sent = Counter(number for number, _ in self._acknowledged)
        async with database.connection() as connection:
            await until_true(
                connection, "select count(*) >= $1 from gbe.sessions", sent.total(), timeout_s=60
            )
            assert await process.stop() == 0
            sessions = await connection.fetch("select number, count(*) from gbe.sessions group by 1")
            counted = await connection.fetch("select number, sum(totalsess) from gbe.day_sum group by 1")
            reports = await connection.fetch("select number, time from gbe.reports where number !~ 'u'")
        assert dict(sessions) == dict(counted) == sent
        assert sorted((n, to_ms(time)) for n, time in reports) == sorted(
            a for a in self._acknowledged if a[1]
        )
        assert self.answers.keys() <= {200, 503, "nothing"}
        print(f"{sent.total()} reports; HTTP answers {dict(self.answers)}")


@pytest.fixture
async def load(mosquitto):
    load = Load(await mosquitto.start())
    yield load
    load.abandon()


@pytest.mark.timeout(120 + 10 * KILLS)
async def test_kill_9_of_the_daemon_loses_and_doubles_no_acknowledged_report(gbe, database, load):
    await load.register(database)
    rng, process = random.Random(KILLS), (await serve(gbe, load.settings, until='"subscribed"')).process
    load.begin()
    await load.hears(200)
    for _ in range(KILLS):
        if rng.random() < 0.8:  # the rest may die while they start
            await process.says('"subscribed"')
        await asyncio.sleep(rng.uniform(0, 1))
        await process.stop(signal.SIGKILL)
        process = gbe.start("serve")
    await load.audit(database, process)


@pytest.mark.timeout(120 + 20 * KILLS)
@pytest.mark.long
async def test_a_stop_or_kill_9_of_the_database_loses_and_doubles_nothing(gbe, new_cluster, load):
    cluster = await new_cluster()
    await load.register(cluster.database)
    gbe.environment["GBE_DATABASE_URL"] = cluster.database.url
    rng, served = random.Random(KILLS), await serve(gbe, load.settings, until='"subscribed"')
    load.begin(qos_0="12")
    for kill in range(KILLS):
        await load.hears(200)
        await asyncio.sleep(rng.uniform(0, 0.5))
        await asyncio.to_thread(cluster.stop, crash=kill % 2 == 0)
        await load.hears(503)
        stored = load.answers[200]
        await load.hears(503)
        assert load.answers[200] == stored
        await cluster.start()
    await load.audit(cluster.database, served.process)
