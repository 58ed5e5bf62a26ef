"""The router's key, between the daemon's own link and the router, and line by line as docs/reference/snme.md has it."""

import asyncio
import hmac
from contextlib import asynccontextmanager

import pytest
from structlog.testing import capture_logs

from gbe.broadcast.router_link import RouterLink
from gbe.errors import UserError
from gbe.health.vitals import ROUTER, Vitals
from gbe.router import snme_server
from gbe.router.service import running_router, warn_if_open_to_all
from gbe.settings.ais import AisRouterSettings, StationSettings
from gbe.settings.base import Address
from gbe.settings.daemon import RouterLinkSettings
from gbe.settings.loading import load_settings
from protocol import snme
from simulators.base_station import BaseStation
from tests.router.atons import NOW_MS, aton
from tests.support import wire
from tests.support.processes import eventually

KEY, HOST = "a key that is long enough", "127.0.0.1"
ATON = "PSNME,ATON,a,992761159,20,BUOY,59.5,24.5,,0,E2,0,2,"


@asynccontextmanager
async def router_with(key):
    async with BaseStation() as station:
        tower = StationSettings("tower", tcp=Address(HOST, station.port))
        settings = AisRouterSettings(Address(HOST, 0), stations=(tower,), key=key)
        async with running_router(settings) as router:
            yield router.address, station


@asynccontextmanager
async def link_with(key, address):
    vitals, answers = Vitals(60), asyncio.Queue()
    link = RouterLink(address, RouterLinkSettings(key=key), vitals, answers.put_nowait)
    running = asyncio.create_task(link.run())
    try:
        await link.tried.wait()
        yield link, vitals, answers
    finally:
        running.cancel()


def signed(previous, body):
    mac = hmac.new(KEY.encode(), f"{previous}\n{body}".encode(), "sha256").hexdigest()
    return wire.sentence(f"{body},{mac}")


@pytest.mark.parametrize("routers, daemons", [(KEY, KEY), (None, KEY), (None, None)])
async def test_even_the_longest_snme_goes_on_the_air(routers, daemons):
    longest = aton("i" * 32, name="N" * 300, safety_text="T" * 300, fix_time_ms=NOW_MS, floating=True)
    with capture_logs() as logged:
        async with router_with(routers) as (address, _), link_with(daemons, address) as (link, _, answers):
            assert link.send(aton(mmsi=992761001)) and link.send(longest)
            verdicts = [await answers.get(), await answers.get()]
    assert [(type(verdict), verdict.id) for verdict in verdicts] == [(snme.Ack, "a"), (snme.Ack, longest.id)]
    assert ("the router has no key" in str(logged)) == (routers != daemons)
    assert KEY not in str(logged)


@pytest.mark.parametrize("daemons, cause", [(f"not {KEY}", "missing or wrong"), (None, "is not set")])
async def test_a_daemon_without_the_key_says_why_its_link_stays_down(daemons, cause):
    with capture_logs() as logged:
        async with router_with(KEY) as (address, station), link_with(daemons, address) as (link, vitals, _):
            link.send(aton())
            await eventually(lambda: str(logged).count("GBE disconnected") >= 2)
            assert not link.send(aton()) and not station.on_air
    assert [up for name, _, up in vitals.unsaved_link_events if name == ROUTER][-1:] == [False]
    assert str(logged).count("the router link is up") <= (daemons is None)
    assert any(cause in line.get("cause", "") for line in logged) and KEY not in str(logged)


async def test_a_line_is_good_once_and_only_with_its_mac(monkeypatch):
    async with router_with(KEY) as (address, station):

        async def words_after(lines_for):
            async with wire.dial(address.port) as line:
                word, nonce = await line.answer()
                assert word == "CHALLENGE"
                line.send(*lines_for(nonce))
                return [wire.fields(said)[0] for said in (await line.reader.read()).splitlines()]

        async with wire.dial(address.port) as line:
            line.send(good := signed((await line.answer())[1], ATON))
            assert (await line.answer())[:2] == ["ACK", "a"]
            line.send(good)
            assert (await line.answer())[0] == "REFUSED"
        assert await words_after(lambda _: [good]) == ["NACK", "REFUSED"]
        assert await words_after(lambda _: [wire.sentence(ATON)] * 2) == ["NACK", "REFUSED"]
        slipped_in = await words_after(lambda nonce: [signed(nonce, "PSNME,PING"), wire.sentence(ATON)])
        assert slipped_in == ["PONG", "REFUSED"]
        monkeypatch.setattr(snme_server, "_PROOF_WITHIN_S", 0.05)
        assert await words_after(lambda _: [wire.sentence("PSNME,PING")]) == ["REFUSED"]
    assert len(station.on_air) == 1


@pytest.mark.parametrize(
    "host, key, warnings",
    [("0.0.0.0", None, 1), ("::", None, 1), ("0.0.0.0", KEY, 0), ("localhost", None, 0), ("::1", None, 0)],
)
async def test_beyond_loopback_it_warns_without_a_key(host, key, warnings):
    with capture_logs() as logged:
        await warn_if_open_to_all(AisRouterSettings(Address(host, 7521), key=key))
    assert [line["log_level"] for line in logged] == ["warning"] * warnings


@pytest.mark.parametrize("table", ["router", "ais_router"])
def test_a_short_key_is_refused_and_not_shown(tmp_path, table):
    (tmp_path / "gbe.toml").write_text(f'[{table}]\nkey = "hunter2"')
    with pytest.raises(UserError, match=rf"{table}\.key: .*16") as refusal:
        load_settings(tmp_path / "gbe.toml")
    assert "hunter2" not in str(refusal.value)
