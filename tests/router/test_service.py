"""The router on real sockets, with the simulated base station."""

import asyncio
import socket
import ssl
from contextlib import asynccontextmanager

import pytest
import trustme

from gbe.errors import UserError
from gbe.router.service import running_router
from gbe.settings.ais import AisRouterSettings, FeedSettings, StationSettings
from gbe.settings.base import Address
from gbe.settings.loading import load_settings
from protocol import nmea, snme
from protocol.snme import M12, M14, Ack, Nack, Ping, Pong
from simulators.base_station import BaseStation, Mode, Ship
from tests.router.atons import UNLIT, aton
from tests.support.needs import ROOT
from tests.support.processes import Gbe, eventually, free_port
from tests.support.sentences import gpsdecode, ship


def local(port=0):
    return Address("127.0.0.1", port)


def router_for(*stations, **settings):
    return running_router(AisRouterSettings(listen=local(), stations=stations, **settings))


class Client:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    async def lines(self, count):
        return [await asyncio.wait_for(self.reader.readline(), 30) for _ in range(count)]

    async def ask(self, sentence, answers=1):
        self.writer.write(sentence if isinstance(sentence, bytes) else snme.encode(sentence))
        replies = [snme.decode(line.strip()) for line in await self.lines(answers)]
        return replies if answers > 1 else replies[0]


@asynccontextmanager
async def connect(address, **how):
    reader, writer = await asyncio.open_connection(address.host, address.port, **how)
    try:
        yield Client(reader, writer)
    finally:
        writer.close()


async def test_a_failed_lamp_reaches_the_air_the_near_ship_and_the_monitor():
    async with (
        BaseStation([Ship(276000001, 59.51, 24.5), Ship(276000002, 59.9, 24.5)]) as station,
        router_for(StationSettings("tower", tcp=local(station.port)), monitor=local()) as router,
        connect(router.monitor_address) as monitor,
        connect(router.address) as gbe,
    ):
        assert isinstance(await gbe.ask(aton("lit")), Ack)
        replies = await gbe.ask(aton("dark", status=0xE7, safety_text="159 Nõgrund UNLIT"), 3)
        mirrored = gpsdecode(await monitor.lines(4))
    assert [(type(reply), reply.id) for reply in replies] == [(Ack, "dark"), (M14, "dark"), (M12, "dark")]
    assert [(sent.kind, sent.status, sent.ship_mmsi, sent.text) for sent in station.on_air] == [
        (21, 0xE2, None, "NYGRUND N BUOY"),
        (21, 0xE7, None, "NYGRUND N BUOY"),
        (14, None, None, "159 NOGRUND UNLIT"),
        (12, None, 276000001, "159 NOGRUND UNLIT"),
    ]
    assert [message["type"] for message in mirrored] == [21, 21, 14, 12]


@pytest.mark.parametrize("fault", [Mode.BUSY, Mode.DEAF, Mode.GONE])
async def test_the_spare_takes_over_and_with_both_out_nothing_is_kept_for_later(fault):
    async with BaseStation() as main, BaseStation() as spare:
        stations = (
            StationSettings("main", tcp=local(main.port)),
            StationSettings("spare", tcp=local(spare.port)),
        )
        async with router_for(*stations, confirm_timeout_s=0.5) as router, connect(router.address) as gbe:
            await main.set_mode(fault)
            assert isinstance(await gbe.ask(aton("a")), Ack)
            assert await gbe.ask(Ping(wants_links=True)) == Pong((("main", False), ("spare", True)))
            await spare.set_mode(Mode.GONE)
            assert isinstance(await gbe.ask(aton("b", name="LOST")), Nack)
            await main.set_mode(Mode.WORKING)

            async def acknowledged():
                return isinstance(await gbe.ask(aton("c", name="BACK")), Ack)

            await eventually(acknowledged)
    assert {sent.text for sent in main.on_air} == {"BACK"} and len(spare.on_air) == 1


async def test_a_plotter_is_acknowledged_on_write_but_only_while_one_is_connected():
    output, feed = local(free_port()), FeedSettings("ships", udp=local(free_port()))
    plotter = StationSettings("opencpn", listen=output, acknowledge_on_write=True)
    async with router_for(plotter, feeds=(feed,)) as router, connect(router.address) as gbe:
        assert await gbe.ask(aton("a")) == Nack("a", "no connection to opencpn")
        async with connect(output) as opencpn:
            with socket.socket(type=socket.SOCK_DGRAM) as sender:
                sender.sendto(ship(276000001, 59.5, 24.5), (feed.udp.host, feed.udp.port))
            await eventually(lambda: router.links() == {"opencpn": True, "ships": True})
            replies = await gbe.ask(aton("b", virtual=True, safety_text=UNLIT), 3)
            shown = gpsdecode(await opencpn.lines(3))
    assert list(map(type, replies)) == [Ack, M14, M12]
    assert (shown[0]["virtual_aid"], shown[1]["text"], shown[2]["dest_mmsi"]) == (True, UNLIT, 276000001)


@pytest.mark.parametrize("own_port_for_replies", [False, True])
async def test_a_station_over_udp(own_port_for_replies):
    replies = local(free_port()) if own_port_for_replies else None

    class Echo(asyncio.DatagramProtocol):
        def datagram_received(self, data, sender):
            echo = nmea.frame("BSVDO", *data[:-5].decode().split(",")[1:], start=b"!")
            radio.sendto(echo, (replies.host, replies.port) if replies else sender)

    radio, _ = await asyncio.get_running_loop().create_datagram_endpoint(Echo, local_addr=("127.0.0.1", 0))
    station = StationSettings("tower", udp=local(radio.get_extra_info("sockname")[1]), udp_replies=replies)
    async with router_for(station) as router, connect(router.address) as gbe:
        assert router.links() == {"tower": False}
        assert isinstance(await gbe.ask(aton()), Ack)
        assert router.links() == {"tower": True}
    radio.close()


@pytest.mark.parametrize("tsa, verdict", [(True, Ack), (False, Nack)])
async def test_a_dependent_station_sends_only_what_a_tsa_announces(tsa, verdict):
    async with (
        BaseStation(needs_tsa=True) as station,
        router_for(
            StationSettings("tower", tcp=local(station.port), tsa=tsa), confirm_timeout_s=10 if tsa else 0.1
        ) as router,
        connect(router.address) as gbe,
    ):
        assert isinstance(await gbe.ask(aton()), verdict)


async def test_each_vdm_follows_a_tsa_with_its_link_id_and_channel_but_not_on_the_monitor():
    output = StationSettings("tower", listen=local(free_port()), acknowledge_on_write=True, tsa=True)
    async with (
        router_for(output, monitor=local()) as router,
        connect(output.listen) as tower,
        connect(router.monitor_address) as monitor,
        connect(router.address) as gbe,
    ):
        await eventually(lambda: router.links()["tower"])
        for _ in range(10):
            await gbe.ask(aton(name="N" * 34))
        await gbe.ask(aton(safety_text=UNLIT), 2)
        lines, mirrored = await tower.lines(24), await monitor.lines(12)
    assert lines[0] == b"$AITSA,,0,A,,,2*0D\r\n"
    for link_id, tsa, vdm in zip("012345678901", lines[::2], lines[1::2], strict=True):
        assert tsa.decode().split(",")[2:4] == vdm.decode().split(",")[3:5] and len(vdm) <= 82
        assert tsa.decode().split(",")[2] == link_id
    assert gpsdecode(lines[1::2]) == gpsdecode(mirrored)
    assert [message["type"] for message in gpsdecode(mirrored)] == [21] * 11 + [14]


async def test_nonsense_harms_neither_its_own_connection_nor_another():
    async with router_for() as router, connect(router.address) as daemon, connect(router.address) as standby:
        daemon.writer.write(b"\xff\0GET /\r\n" + b"x" * 100_000 + b"\n$PSNME,ATON,a,1*00\r\n")
        assert await standby.ask(Ping()) == Pong()
        refusal = await daemon.ask(nmea.frame("PSNME,ATON,b,992761001,20,X,95,24,,0,E2,0,2,"))
        assert refusal == Nack("b", "latitude 95.0 is beyond 90 degrees")
        assert await daemon.ask(aton("c", mmsi=0)) == Nack("c", "0 is not an MMSI")


async def test_a_long_warning_crosses_to_the_station_in_several_sentences():
    async with (
        BaseStation([Ship(276000001, 59.5, 24.5, answers=False)]) as station,
        router_for(StationSettings("tower", tcp=local(station.port)), safety_text_characters=100) as router,
        connect(router.address) as gbe,
    ):
        await gbe.ask(aton(safety_text=f"{'X' * 120} OFF POSITION"), 3)
    assert [sent.text for sent in station.sent(14) + station.sent(12)] == [f"{'X' * 87} OFF POSITION"] * 2


async def test_tls(tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(context)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "router.pem")
    async with (
        router_for(tls_certificate=str(tmp_path / "router.pem")) as router,
        connect(router.address, ssl=context) as gbe,
    ):
        assert await gbe.ask(Ping()) == Pong()


async def test_the_command_refuses_a_port_in_use_and_answers_what_is_open_when_it_is_stopped(tmp_path):
    command, port = Gbe(tmp_path), free_port()
    async with BaseStation() as station:
        command.configure(
            f'[ais_router]\nlisten = "127.0.0.1:{port}"\nconfirm_timeout_s = 600\n'
            f'stations = [{{name = "tower", tcp = "127.0.0.1:{station.port}"}}]'
        )
        try:
            process = command.start("router")
            await process.says("router is listening")
            assert "ais_router.listen" in await asyncio.to_thread(command.refusal, "router")
            async with connect(local(port)) as gbe:
                assert isinstance(await gbe.ask(aton("a")), Ack)
                await station.set_mode(Mode.DEAF)
                assert await gbe.ask(snme.encode(aton("b")) + snme.encode(Ping())) == Pong()
                assert await process.stop() == 0
                assert await gbe.lines(2) == [snme.encode(Nack("b", "the router is stopping")), b""]
            assert "Traceback" not in process.output
        finally:
            command.end_all()


def test_the_example_shows_the_defaults():
    example, defaults = load_settings(ROOT / "config/router.toml").ais_router, AisRouterSettings()
    for name in set(defaults.__struct_fields__) - {"stations", "feeds"}:
        assert str(getattr(example, name)).removesuffix(".0") == str(getattr(defaults, name))


@pytest.mark.parametrize(
    ("station", "complaint"),
    [
        ("", "exactly one of"),
        ('listen = "127.0.0.1:1"', "needs acknowledge_on_write"),
        ('tcp = "127.0.0.1:1"\nlatitude = 59', "coverage needs all"),
    ],
)
def test_a_station_that_is_half_described_is_refused_by_name(tmp_path, station, complaint):
    (tmp_path / "gbe.toml").write_text(f'[[ais_router.stations]]\nname = "a"\n{station}')
    with pytest.raises(UserError, match=rf"ais_router\.stations\[0\]: .*{complaint}"):
        load_settings(tmp_path / "gbe.toml")
