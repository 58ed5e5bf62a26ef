"""A daemon in the test's own process, Debian's mosquitto on loopback, and those who send to them."""

import asyncio
import getpass
import json
import socket
import subprocess
import tomllib
from contextlib import suppress
from pathlib import Path

import aiohttp
import msgspec
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from gbe.daemon.serve import Daemon
from gbe.health.metrics import telemetry_counter
from gbe.runtime.clock import now_ms
from gbe.settings.loading import load_settings
from gbe.settings.telemetry import SourceSettings
from gbe.sources.telemetry.mapping import Mapping
from tests.support.needs import ROOT, program
from tests.support.processes import eventually, free_port
from tests.support.register import add_aid

SAMPLES = Path(__file__).with_name("samples")
EXAMPLE = load_settings(ROOT / "config/telemetry.toml").telemetry
TOKEN = "a token+of/24 characters"
CONTACT = '{ true = "failed", false = "lit" }'
ON_STATION = {"latitude": 59.656923, "longitude": 24.871352}


def source(format, more="", name="s", mqtt=None):
    transport = f'mqtt = "{mqtt}"' if mqtt else f'token = "{TOKEN}"'
    return f'[[telemetry.sources]]\nname = "{name}"\nformat = "{format}"\n{transport}\n{more}\n'


def mapping(format, more=""):
    [table] = tomllib.loads(source(format, more))["telemetry"]["sources"]
    return Mapping(msgspec.convert(table, SourceSettings))


def plain(device="a", age_s=0, **fields):
    return json.dumps({"device": device, "time": now_ms() - age_s * 1000} | fields).encode()


async def add_fitted_aid(db, number, serial, **columns):
    return await add_aid(db, number, **{"light": "always", "heel_sensor": False, "serial": serial} | columns)


class Centre:
    def __init__(self, database, folder, toml):
        ports = "".join(
            f'{table}.listen = "127.0.0.1:0"\n' for table in ("controllers", "health", "telemetry")
        )
        (path := folder / "centre.toml").write_text(f"{ports}store.flush_interval_s = 0.3\n{toml}")
        self.daemon, self._stop = Daemon(load_settings(path), database), asyncio.Event()
        self._running = asyncio.create_task(self.daemon.run(self._stop))

    async def until(self, probe):
        return await eventually(lambda: self._running.result() if self._running.done() else probe())

    async def stop(self):
        self._stop.set()
        await self._running

    @property
    def port(self):
        return self.daemon.telemetry.port.address.port

    async def post(self, body, path="/in/s", token=TOKEN, method="POST", **how):
        headers = how.pop("headers", {}) | ({"Authorization": f"Bearer {token}"} if token else {})
        url = f"{'https' if 'ssl' in how else 'http'}://127.0.0.1:{self.port}{path}"
        async with aiohttp.request(method, url, data=body, headers=headers, **how) as answer:
            return answer.status, (await answer.text()).strip()

    async def page(self, path):
        async with aiohttp.request("GET", f"http://{self.daemon.health.address}{path}") as answer:
            return await answer.text()

    def count(self, outcome, name="s"):
        return self.daemon.vitals.counts[telemetry_counter(name, outcome)]

    async def counts(self, name="s", **expected):
        def found():
            return {outcome: self.count(outcome, name) for outcome in expected}

        await self.until(lambda: all(found()[outcome] >= n for outcome, n in expected.items()))
        assert found() == expected

    async def subscribed(self, name="s"):
        await self.until(lambda: self.daemon.vitals.links.get(f"broker {name}"))


class Mosquitto:
    """`more` is configuration after that of the plain listener, which admits anyone."""

    def __init__(self, folder):
        self.port, self.folder, self._process, self._publisher = free_port(), folder, None, None
        self.url = f"mqtt://127.0.0.1:{self.port}"

    async def start(self, more=""):
        (config := self.folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\nmax_queued_messages 0\nlog_type all\n"
            f"set_tcp_nodelay true\nlistener {self.port} 127.0.0.1\nallow_anonymous true\n{more}\n"
        )
        with (self.folder / "mosquitto.log").open("ab") as log:
            self._process = subprocess.Popen([program("mosquitto"), "-c", config], stdout=log, stderr=log)

        def listens():
            assert self._process.poll() is None, self.log
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return True

        await eventually(listens)
        self._publisher = Client(CallbackAPIVersion.VERSION2, "publisher")
        self._publisher.connect("127.0.0.1", self.port)
        self._publisher.loop_start()
        return self

    @property
    def log(self):
        return (self.folder / "mosquitto.log").read_text()

    async def publish(self, topic, payload, qos=1, retain=False):
        """Returns once the broker has it."""
        sent = self._publisher.publish(topic, payload, qos, retain)
        while not sent.is_published():
            await asyncio.sleep(0.002)

    def stop(self):
        if self._publisher is not None:
            self._publisher.disconnect()
            self._publisher.loop_stop()
        if self._process is not None:
            self._process.terminate()
            self._process.wait()
        self._process = self._publisher = None
