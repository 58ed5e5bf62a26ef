import asyncio
import socket
from contextlib import asynccontextmanager

import pytest
import uvloop

from gbe.errors import UserError
from gbe.runtime.tasks import Tasks
from gbe.settings.ais import FeedSettings
from gbe.settings.base import Address
from gbe.sources.ais.feeds import start_feed
from protocol import nmea
from protocol.ais.framing import Receiver
from tests.support.processes import eventually, free_port
from tests.support.sentences import NOON, aid, aid_data, gpsdecode_lines, halves, ship, tagged


async def test_a_tcp_feed_waits_for_its_server_survives_nonsense_and_leaves_a_silent_peer():
    address, heard, changes, clients = Address("127.0.0.1", free_port()), [], [], []

    def serve(_reader, writer):
        clients.append(writer)
        writer.write(b"\xff" * 5000 + b"\n!AIVDM,1*\n" + ship() + aid(mmsi=len(clients)))

    async with Tasks() as tasks:
        settings = FeedSettings("coast", tcp=address, silence_timeout_s=0.3)
        await start_feed(tasks, settings, heard.append, changes.append, aids_only=True)
        await asyncio.sleep(0.05)
        async with await asyncio.start_server(serve, address.host, address.port):
            await eventually(lambda: len(heard) >= 2)
            for client in clients:
                client.close()
    assert [item.message.mmsi for item in heard[:2]] == [1, 2]
    assert changes[:3] == [True, False, True]


async def test_a_udp_feed_keeps_its_senders_apart_and_goes_down_in_silence():
    address, heard, changes = Address("127.0.0.1", free_port()), [], []
    settings = FeedSettings("coast", udp=address, silence_timeout_s=0.3)
    messages = [halves(*aid_data(mmsi=n, latitude=n)) for n in (1, 2)]
    async with Tasks() as tasks:
        await start_feed(tasks, settings, heard.append, changes.append)
        with socket.socket(type=socket.SOCK_DGRAM) as one, socket.socket(type=socket.SOCK_DGRAM) as two:
            for half in (0, 1):
                for sender, message in zip((one, two), messages, strict=True):
                    sender.sendto(message[half].rstrip(), (address.host, address.port))
        await eventually(lambda: changes == [True, False])
    assert [(item.message.mmsi, item.message.position.latitude) for item in heard] == [(1, 1), (2, 2)]


@pytest.mark.parametrize("new_loop", [asyncio.new_event_loop, uvloop.new_event_loop])
def test_a_udp_port_in_use_is_named_at_the_start(new_loop):
    with socket.socket(type=socket.SOCK_DGRAM) as holder, asyncio.Runner(loop_factory=new_loop) as runner:
        holder.bind(("127.0.0.1", 0))
        settings = FeedSettings("coast", udp=Address(*holder.getsockname()))
        with pytest.raises(UserError, match=r"feed coast: .* already in use"):
            runner.run(start_feed(Tasks(), settings, print, print))


@pytest.mark.parametrize(("trusted", "stamp_ms"), [(True, NOON * 1000), (False, None)])
async def test_a_message_brings_its_stamp_unless_stamps_are_not_trusted(trusted, stamp_ms):
    address, heard = Address("127.0.0.1", free_port()), []
    head, tail = halves(*aid_data())
    async with Tasks() as tasks:
        await start_feed(tasks, FeedSettings("coast", udp=address, trust_stamps=trusted), heard.append, print)
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(tagged(f"c:{NOON}", head) + tail + aid(), (address.host, address.port))
        await eventually(lambda: len(heard) == 2)
    assert [item.stamp_ms for item in heard] == [stamp_ms, None]


async def test_a_feed_says_why_it_is_of_no_use_and_when_that_ends():
    address, troubles, clients = Address("127.0.0.1", free_port()), [], []

    def after_sending(data):
        for client in clients:
            client.write(data)
        return troubles[-1] if troubles else ""

    server = await asyncio.start_server(lambda _, writer: clients.append(writer), address.host, address.port)
    async with server, Tasks() as tasks:
        settings = FeedSettings("coast", tcp=address, silence_timeout_s=0.5)
        await start_feed(tasks, settings, print, print, aids_only=True, on_trouble=troubles.append)
        await eventually(lambda: "no readable AIS message" in after_sending(b"<p>Hello</p>\n"))
        await eventually(lambda: after_sending(ship()) is None)
        for client in clients:
            client.close()
        await eventually(lambda: "it closed the connection" in troubles)


@asynccontextmanager
async def tcp_feed(**settings):
    """Gives the server's end of the connection, and the list of what the feed has heard."""
    address, heard, clients = Address("127.0.0.1", free_port()), [], asyncio.Queue()
    server = await asyncio.start_server(lambda *ends: clients.put_nowait(ends), address.host, address.port)
    async with server, Tasks() as tasks:
        await start_feed(
            tasks, FeedSettings("coast", tcp=address, **settings), heard.append, print, aids_only=True
        )
        reader, writer = await clients.get()
        yield reader, writer, heard
        writer.close()


async def test_a_tcp_feed_reads_every_form_that_a_replay_reads_and_writes_nothing():
    one = [aid(mmsi=n).rstrip() for n in range(10)]
    head, tail = (part.rstrip() for part in halves(*aid_data(mmsi=3)))
    stream = [
        b"%d %s%s\r" % (NOON, one[1], one[2]),
        b'{"class":"AIS","rxtime":"20240601120000","pad":"%s","nmea":["%s","%s"]}\n'
        % (b"x" * 2000, head, tail),
        nmea.frame("PGHP,1,2024,6,1,12,0,0,0,276,,1,1,00") + one[4] + b"\r",
        b"2024-06-01 15:00:00 %s\r" % one[5],
        b'{"class":"TPV","time":"2024-06-01T12:00:00Z"}\n{"class":"AIS","type":21,"mmsi":6}\n',
        tagged("c:0000000060", one[7]) + b"\n",
        one[8] + one[9],
    ]
    async with tcp_feed(time_zone="Europe/Tallinn") as (reader, writer, heard):
        writer.write(b"".join(stream))
        await eventually(lambda: len(heard) == 9)
        writer.write_eof()
        assert await reader.read() == b""
    assert [item.message.mmsi for item in heard] == list(range(1, 10))
    assert [item.stamp_ms for item in heard] == [NOON * 1000] * 5 + [None] * 4


async def test_gpsd_is_asked_to_watch_once_it_has_greeted():
    async with tcp_feed() as (reader, writer, heard):
        writer.write(
            b'{"class":"VERSION","release":"3.22","rev":"3.22","proto_major":3,"proto_minor":14}\r\n'
        )
        assert await reader.readline() == b'?WATCH={"enable":true,"json":true,"scaled":false};\n'
        writer.write(b'{"class":"DEVICES","devices":[{"class":"DEVICE","path":"/dev/ttyUSB0"}]}\r\n')
        writer.write(gpsdecode_lines([aid()], "-u")[0] + b"\r\n")
        await eventually(lambda: heard)
    assert heard[0].message == Receiver().read(aid()).message


@pytest.mark.parametrize("ending", [b"\r\n", b"\r", b"", b"\0"])
async def test_a_sentence_may_be_split_across_datagrams_anywhere(ending):
    address, heard = Address("127.0.0.1", free_port()), []
    line = tagged(f"s:r1,c:{NOON}", aid()).rstrip() + ending
    async with Tasks() as tasks:
        await start_feed(tasks, FeedSettings("coast", udp=address), heard.append, print)
        with socket.socket(type=socket.SOCK_DGRAM) as one, socket.socket(type=socket.SOCK_DGRAM) as two:
            # The rest of this one is lost.
            one.sendto(aid()[:20], (address.host, address.port))
            for cut in range(1, len(line)):
                for part in (line[:cut], line[cut:]):
                    for sender in (one, two):
                        sender.sendto(part, (address.host, address.port))
                while len(heard) < 2 * cut:
                    await asyncio.sleep(0)
    assert [item.stamp_ms for item in heard] == [NOON * 1000] * 2 * (len(line) - 1)
