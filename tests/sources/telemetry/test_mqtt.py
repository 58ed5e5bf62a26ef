"""Reports by MQTT, through Debian's mosquitto."""

import asyncio
import re
import subprocess

import pytest
import trustme

from gbe.health.vitals import Vitals
from gbe.sources.lateness import LagWatch
from gbe.sources.telemetry import broker_connection, subscriber
from gbe.tracking import intake
from tests.sources.telemetry.rig import SAMPLES, add_fitted_aid, plain, source
from tests.support.daemon import totals_reach, until_true
from tests.support.needs import program
from tests.support.processes import eventually, free_port

SESSIONS = "select count(*) from gbe.sessions"


def aids_at(url, more="", name="s"):
    return source("json", f'topic = "aids/#"\n{more}', name, url)


def packet_ids(broker, pattern):
    return re.findall(rf"{pattern} gbe-\S+ \(.*?(?:, m|Mid: )([0-9]+)", broker.log)


async def test_retained_and_queued_messages_are_stored_once_at_their_own_time(centre, db, mosquitto):
    for device in "abc":
        await add_fitted_aid(db, device, f"s:{device}")
    await mosquitto.start()
    await mosquitto.publish("aids/a", plain("a", 86_400, light="lit"), retain=True)
    await mosquitto.publish("aids/b", b'{"device": "b", "light": "lit"}', retain=True)
    await mosquitto.publish("aids/c", plain("c", -86_400, light="lit"), retain=True)
    gbe = await centre(aids_at(mosquitto.url))
    await gbe.counts(stored=1, ignored=2)
    await gbe.stop()

    await mosquitto.publish("aids/a", plain("a", 3600, light="failed"))
    gbe = await centre(aids_at(mosquitto.url))
    await gbe.counts(stored=1, repeat=1, ignored=2)
    ages = "select array_agg(round(extract(epoch from now() - arrived) / 3600)) from gbe.sessions"
    assert sorted(await db.fetchval(ages)) == [1, 24]
    await until_true(db, "select light = 'down' and not in_contact from gbe.aton_status where number = 'a'")
    await gbe.stop()

    gbe = await centre(source("json", 'topic = "other/+"', mqtt=mosquitto.url))
    await gbe.subscribed()
    await mosquitto.publish("aids/a", plain())
    await mosquitto.publish("other/a", plain(volts=1))
    await gbe.counts(stored=1, ignored=1)


async def test_acknowledgements_wait_for_the_commit_and_keep_their_order(centre, db, mosquitto, monkeypatch):
    await add_fitted_aid(db, "1", "s:a")
    gbe = await centre(aids_at((await mosquitto.start()).url))
    await gbe.subscribed()
    go_on, store_live = asyncio.Event(), intake.store_live

    async def store_slowly(*arguments):
        await go_on.wait()
        return await store_live(*arguments)

    monkeypatch.setattr(intake, "store_live", store_slowly)
    for payload in (plain(), b"\xff{", b"x" * 1_000_000, b"[" * 9999, plain("stranger"), b"", plain(volts=1)):
        await mosquitto.publish("aids/a", payload)
    await gbe.counts(unreadable=3, unknown_device=1, ignored=1, stored=0)
    assert packet_ids(mosquitto, "Received PUBACK from") == []
    go_on.set()
    await eventually(lambda: len(packet_ids(mosquitto, "Received PUBACK from")) == 7)
    assert packet_ids(mosquitto, "Received PUBACK from") == packet_ids(mosquitto, "Sending PUBLISH to")
    assert await db.fetchval(SESSIONS) == 2


async def test_nothing_doubles_when_acknowledgements_or_a_commits_answer_are_lost(
    centre, db, mosquitto, monkeypatch
):
    await add_fitted_aid(db, "1", "s:a")
    untimed = b'{"device": "a", "light": "lit"}'
    gbe = await centre(aids_at((await mosquitto.start()).url))
    await gbe.subscribed()
    monkeypatch.setattr(broker_connection.BrokerConnection, "acknowledge", lambda *_: None)
    for payload in (plain(), untimed, untimed, plain(age_s=-9999), plain(age_s=9999)):
        await mosquitto.publish("aids/a", payload)
    await gbe.counts(stored=5)
    await gbe.stop()
    monkeypatch.undo()
    gbe = await centre(aids_at(mosquitto.url))
    await gbe.counts(stored=0, repeat=5)

    store_live = intake.store_live

    async def store_and_fail(*arguments):
        await store_live(*arguments)
        monkeypatch.setattr(intake, "store_live", store_live)
        raise ConnectionResetError

    monkeypatch.setattr(intake, "store_live", store_and_fail)
    monkeypatch.setattr(subscriber, "HELD_BYTES_LIMIT", 5000)
    await mosquitto.publish("aids/a", untimed, qos=0)
    await gbe.counts(busy=1)
    for number in range(10):
        await mosquitto.publish("aids/a", plain(volts=number), qos=0)
    await gbe.counts(stored=10, repeat=6)
    assert await db.fetchval(SESSIONS) == 16
    await totals_reach(db, "1", totalsess=16)


async def test_only_the_active_daemon_subscribes_and_listens(centre, db, mosquitto):
    await add_fitted_aid(db, "1", "s:a")
    await add_fitted_aid(db, "2", "web:a")
    settings = aids_at((await mosquitto.start()).url) + source("json", name="web")
    first = await centre(settings)
    await first.subscribed()
    second = await centre(settings, standby=True)
    await mosquitto.publish("aids/a", plain())
    await first.counts(stored=1)
    assert second.port == 0 and mosquitto.log.count("Received SUBSCRIBE") == 1
    await first.stop()
    await mosquitto.publish("aids/a", plain())
    await second.counts(stored=1, repeat=0)
    assert await second.post(plain(), "/in/web") == (200, "stored")


async def test_a_lost_broker_is_one_alarm_that_lists_its_aids(centre, db, mosquitto):
    await add_fitted_aid(db, "1", "s:8659")
    gbe = await centre(source("digitraffic", mqtt=(await mosquitto.start()).url))
    await gbe.subscribed()
    await mosquitto.publish("sse-v2/site/8659", payload := (SAMPLES / "digitraffic-sse.json").read_bytes())
    await gbe.counts(stored=1)
    assert await db.fetchval("select raw from gbe_store.session") == b"sse-v2/site/8659 " + payload

    await until_true(db, "select last_contact from gbe.aton_status")
    mosquitto.stop()
    alarm = "from gbe_store.alarm where kind = 'link_down' and link = 'broker s'"
    assert await until_true(db, f"select cardinality(aton_ids) {alarm}") == 1
    assert "broker s down (" in await gbe.page("/health")
    await mosquitto.start()
    await until_true(db, f"select ended {alarm}")
    await mosquitto.publish("sse-v2/site/8659", b'{"lightStatus": "OFF"}')
    await gbe.counts(stored=2)


async def test_tls_websockets_and_logins(centre, db, mosquitto, tmp_path, monkeypatch, capfd):
    authority, ports = trustme.CA(), {scheme: free_port() for scheme in ("mqtts", "ws", "wss")}
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        pem := tmp_path / "own.pem"
    )
    logins = tmp_path / "logins"
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", logins, "app@tenant", "hunter/2"], check=True)
    tls, websockets = f"certfile {pem}\nkeyfile {pem}\n", "protocol websockets\nsocket_domain ipv4\n"
    await mosquitto.start(
        "".join(
            f"listener {ports[scheme]} 127.0.0.1\npassword_file {logins}\n{more}"
            for scheme, more in (("mqtts", tls), ("ws", websockets), ("wss", websockets + tls))
        )
    )
    url = {scheme: f"{scheme}://127.0.0.1:{port}" for scheme, port in ports.items()}
    monkeypatch.setenv("BROKER_PASSWORD", "hunter/2")
    login, trust = 'username = "app@tenant"\npassword_env = "BROKER_PASSWORD"\n', f'tls_ca = "{ca}"\n'
    for name in ports:
        await add_fitted_aid(db, name, f"{name}:a")
    gbe = await centre(
        aids_at(url["mqtts"], login + trust, "mqtts")
        + aids_at(url["ws"].replace("//", "//app@tenant:hunter%2F2@"), "", "ws")
        + aids_at(url["wss"], login + trust, "wss")
        + aids_at(url["mqtts"], login, "untrusted")
        + aids_at(url["mqtts"].replace("//", "//app@tenant:hunter3@"), trust, "mistyped")
    )
    for name in ports:
        await gbe.subscribed(name)
    await asyncio.gather(*(mosquitto.publish("aids/a", plain(volts=n, pad="x" * 99 * n)) for n in range(50)))
    for name in ports:
        await gbe.counts(name, stored=50)
    await gbe.until(lambda: len(gbe.daemon.vitals.snapshot().link_faults) == 2)
    health = await gbe.page("/health")
    assert "broker mistyped down (it refuses the connection: not authorized)" in health
    assert re.search(r"broker untrusted down \(.*certificate verify failed", health)
    assert "hunter" not in health + "".join(capfd.readouterr())


async def test_a_server_that_is_no_broker_is_a_link_that_is_down(centre):
    async def talk(_reader, writer):
        writer.write(b"\x30\x02\xff\xff\x90\x01\x00HTTP/1.1 400 Bad Request\r\n\r\n")
        writer.close()

    async with await asyncio.start_server(talk, "127.0.0.1", 0) as server:
        address = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
        gbe = await centre(aids_at(f"mqtt://{address}") + aids_at(f"ws://{address}", name="w"))
        await gbe.until(lambda: len(gbe.daemon.vitals.snapshot().link_faults) == 2)
        assert gbe.daemon.vitals.links == {"broker s": False, "broker w": False}


HOUR = 3600


@pytest.mark.parametrize(
    ("messages", "lags"),
    [
        # Sender, stamp and arrival, in seconds.
        ([(sender, stamp, HOUR + stamp // 100) for stamp in range(0, 3000, 300) for sender in "abcd"], False),
        ([("a", stamp, stamp + HOUR) for stamp in range(0, 9 * HOUR, 300)], False),
        ([(sender, stamp, stamp + 100) for stamp in range(0, 600, 180) for sender in "abc"], True),
        ([*((sender, stamp, stamp + 100) for stamp in (0, 180) for sender in "abc"), ("d", 290, 300)], False),
    ],
    ids=["backlogs", "one slow clock", "everyone is late", "and then one is not"],
)
def test_only_a_link_that_delays_everyones_news_lags(messages, lags):
    watch = LagWatch(vitals := Vitals(60), "broker s")
    for sender, stamp_s, arrival_s in messages:
        watch.note(sender, stamp_s * 1000, arrival_s * 1000)
    assert [trouble.kind for trouble in vitals.link_troubles()] == ["link_lagging"] * lags
