"""Random failures come in by every source, among useless messages, and go out to receivers that misbehave."""

import asyncio
import json
import os
import random
import re
import time
from datetime import UTC, datetime
from urllib.parse import urlencode

from aiohttp import web

from gbe.notify import channels, outbox
from tests.notify.receivers import running_hooks, running_mail_server
from tests.sources.telemetry.rig import CONTACT, ON_STATION, add_fitted_aid, source
from tests.support import wire
from tests.support.daemon import add_controlled_aid, until_true

SEED = int(os.environ.get("GBE_FUZZ_SEED", "1"))
AIDS_OF_A_SOURCE = 4
LAMP_PATHS = {
    "json": "lamp",
    "osmand": "lamp",
    "traccar": "position.attributes.lamp",
    "ttn": "uplink_message.decoded_payload.lamp",
    "chirpstack": "object.lamp",
    "digitraffic": "lamp",
}
BAD_FIELDS = [
    {"latitude": 214.7, "longitude": 24},
    {"latitude": 59},
    {"temperature": "NULL"},
    {"volts": True, "power": True},
]
WRONG_CLOCKS_S = [1800, -40 * 365 * 86_400, -3 * 365 * 86_400]


def payload(format, device, fields, clock_error_s):
    """As that format's sender writes it. Empty `fields` give its heartbeat."""
    now, stamp = (
        datetime.fromtimestamp(time.time() + error_s, UTC).isoformat() for error_s in (0, clock_error_s)
    )
    if format == "osmand":
        short = {
            {"latitude": "lat", "longitude": "lon"}.get(name, name): value for name, value in fields.items()
        }
        return urlencode({"id": device, "timestamp": stamp, **short})
    fix = {name: fields[name] for name in ("latitude", "longitude") if name in fields}
    bodies = {
        "json": {"device": device, "time": stamp, **fields},
        "digitraffic": {"timestamp": stamp, **fields},
        "traccar": {
            "device": {"uniqueId": device},
            "position": {"deviceTime": stamp, "serverTime": now, "valid": True, "attributes": fields, **fix},
        },
        "ttn": {
            "end_device_ids": {"dev_eui": device},
            "uplink_message": {"received_at": now} | ({"decoded_payload": fields} if fields else {}),
        },
        "chirpstack": {"deviceInfo": {"devEui": device}, "time": stamp, "rxInfo": [{"nsTime": now}]}
        | ({"object": fields} if fields else {"fPort": 0}),
    }
    return json.dumps(bodies[format])


def misbehave(hooks, rng, refused_number, poisoned_number):
    """Returns the times at which the receiver that throttles was called too early."""
    too_early, paused_until, stalled = [], [], set()

    async def stall_at_first(body):
        if body["id"] not in stalled and len(stalled) < 2:
            stalled.add(body["id"])
            await asyncio.sleep(channels._TIMEOUT_S + 0.5)
            return web.Response(status=504)

    def throttle(_body):
        if paused_until and time.monotonic() < paused_until[-1]:
            too_early.append(time.monotonic())
        if len(paused_until) < 2 and rng.random() < 0.5:
            paused_until.append(time.monotonic() + 1)
            return web.Response(status=429, headers={"Retry-After": "1"})

    def status_for(number, status):
        return lambda body: web.Response(status=status, text="no") if body["number"] == number else None

    hooks.answers |= {
        "stalls": stall_at_first,
        "throttles": throttle,
        "refuses-one": status_for(refused_number, 422),
        "fails-on-one": status_for(poisoned_number, 500),
        "gone": lambda _body: web.Response(status=410),
    }
    return too_early


async def test_each_failure_that_lasts_reaches_each_working_destination_once(
    centre, db, mosquitto, monkeypatch
):
    monkeypatch.setattr(channels, "_TIMEOUT_S", 2)
    monkeypatch.setattr(outbox, "_POLL_S", 0.1)
    rng, broker = random.Random(SEED), await mosquitto.start()
    by_mqtt = {f"{format}-mqtt": format for format in LAMP_PATHS if format not in ("osmand", "traccar")}
    by_http = {format: format for format in LAMP_PATHS if format != "digitraffic"}
    topics = {
        "json": "aids/{}",
        "ttn": "v3/app/devices/{}/up",
        "chirpstack": "application/1/device/{}/event/up",
        "digitraffic": "sse-v2/site/{}",
    }
    settings, aids, failing = "", {}, set()
    for name, format in (by_http | by_mqtt | {"controller": None}).items():
        numbers = [f"{len(aids) + place}" for place in range(AIDS_OF_A_SOURCE)]
        aids |= dict.fromkeys(numbers, name)
        failing |= set(rng.sample(numbers, rng.randrange(1, AIDS_OF_A_SOURCE)))
        for number in numbers:
            await (
                add_fitted_aid(db, number, f"{name}:{number}") if format else add_controlled_aid(db, number)
            )
        if format:
            rules = f'fields.light = {{ path = "{LAMP_PATHS[format]}", values = {CONTACT} }}\n'
            rules += f'topic = "{topics[format].format("+")}"' if name in by_mqtt else ""
            settings += source(format, rules, name, broker.url if name in by_mqtt else None)

    async def send(name, number, body):
        if name in by_mqtt:
            await broker.publish(topics[by_mqtt[name]].format(number), body)
        else:
            await gbe.post(body, f"/in/{name}")

    async def live_through(number, name, rng):
        """Lit, then perhaps failed for good. Only one message ever says that the lamp has failed."""
        for failed in (False, number in failing):
            if name == "controller":
                port = gbe.daemon.listener.address.port
                await wire.report(port, f"C{number}", wire.status("F" if failed else "1"))
                await asyncio.sleep(1)
                continue
            format = (by_http | by_mqtt)[name]
            clock_error_s = rng.choice([0, 0, *WRONG_CLOCKS_S])
            news = payload(
                format, number, {"lamp": failed} | rng.choice([ON_STATION, *BAD_FIELDS]), clock_error_s
            )
            await send(name, number, news)
            for _ in range(3):
                await asyncio.sleep(0.01)
                others = [payload(format, number, fields, 0) for fields in ({}, rng.choice(BAD_FIELDS))]
                await send(name, number, rng.choice([news, "{" + news[1:9], *others]))
            await asyncio.sleep(0.01)

    refused, poisoned = rng.sample(sorted(failing), 2)
    async with running_hooks() as hooks:
        too_early = misbehave(hooks, rng, refused, poisoned)
        with running_mail_server() as mail:
            destinations = [f'webhook = "{hooks.url(path)}"' for path in ("works", *hooks.answers)]
            destinations.append('email = ["duty@example.org", "nobody@example.org"]')
            rules = "".join(f'[[notify.rules]]\nkinds = ["light_down"]\n{to}\n' for to in destinations)
            gbe = await centre(f"notify.hold_off_s = 0\n{settings}{mail.settings}{rules}")
            for name in by_mqtt:
                await gbe.subscribed(name)
            await asyncio.gather(*(live_through(*aid, random.Random(rng.random())) for aid in aids.items()))
            finished = "select count(*) >= $1 from gbe.notifications where state <> 'waiting'"
            await until_true(db, finished, 8 * len(failing) - 1)
            health = await gbe.page("/health")
            await gbe.stop()

    down = await db.fetchval("select array_agg(number) from gbe.aton_status where state = 'light_down'")
    assert set(down) == failing
    missed = {"refuses-one": {refused}, "fails-on-one": {poisoned}, "gone": failing}
    for path in ("works", *hooks.answers):
        told = sorted((body["number"], body["active"]) for body in hooks.taken[path])
        assert told == [(number, True) for number in sorted(failing - missed.get(path, set()))], path
    assert sorted(re.findall("LIGHT DOWN: ([0-9]+)", "".join(mail.texts))) == sorted(failing)
    assert len(hooks.tried["gone"]) == len(failing)
    assert too_early == []
    assert "notifications given up" in health
