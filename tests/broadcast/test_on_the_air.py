"""The daemon with the real router, and with live AIS feeds."""

import asyncio
import socket

from simulators.aid import Fault, SimulatedAid
from simulators.base_station import BaseStation, Ship
from simulators.controller import Controller, now_ms
from tests.support import sentences, wire
from tests.support.daemon import add_controlled_aid, router_at, serve, totals_reach, until_true
from tests.support.processes import eventually, free_port
from tests.support.register import add_aid

NEAR, FAR = Ship(276_000_001, 59.67, 24.87), Ship(276_000_002, 59.95, 24.87)
LIT, FAILED = 0b111_00_01_0, 0b111_00_11_1


async def test_a_failed_lamp_reaches_the_near_ship_and_then_the_day_summary(gbe, db):
    await add_controlled_aid(db, "1", name="Nygrundi põhjapoi", floating=True, ais="synthetic", aid_type=20)
    buoy = Controller("C1", "key of C1", SimulatedAid(59.656923, 24.871352, True, "always"))

    async def report(seconds_ago):
        buoy.take_reading(now_ms() - seconds_ago * 1000)
        assert await buoy.report("127.0.0.1", served.port) == ["STORED", "1"]

    async with BaseStation([NEAR, FAR]) as station:
        port, tower = free_port(), f'name = "tower"\ntcp = "127.0.0.1:{station.port}"'
        gbe.configure(f'[ais_router]\nlisten = "127.0.0.1:{port}"\n[[ais_router.stations]]\n{tower}')
        await gbe.start("router").says("router is listening")
        served = await serve(gbe, f"{router_at(port)}\n[[feeds]]\n{tower}")
        await served.process.says("the router link is up")
        await eventually(lambda: served.metric('gbe_link_up{link="feed tower"}'))
        await report(seconds_ago=1)
        await eventually(lambda: station.sent(21))
        assert not station.sent(14)
        buoy.aid.faults.append(Fault("lamp", 0))
        await report(seconds_ago=0)
        await eventually(lambda: station.sent(12) and station.sent(14) and len(station.sent(21)) == 2)

        counts = {"aisoknum": 2, "aisacknum": 2, "aisdelaynum": 2, "aisheardnum": 2, "stateoknum": 2}
        await totals_reach(
            db, "1", safmessnum=1, aism12num=1, aism14num=1, aisnacknum=0, noaisdur=0, **counts
        )
    assert [(m.text, m.status) for m in station.sent(21)] == [("NYGRUNDI POHJAPOI", s) for s in (LIT, FAILED)]
    assert [m.text for m in station.sent(14)] == ["1 NYGRUNDI POHJAPOI UNLIT"]
    assert [m.ship_mmsi for m in station.sent(12)] == [NEAR.mmsi]
    await until_true(db, "select sum(lighterrdur) > 0 from gbe.day_sum")


async def listening(gbe):
    """A daemon with two UDP feeds, and a function that sends a line to each."""
    ports = [free_port(), free_port()]
    served = await serve(gbe, "".join(f'[[feeds]]\nname = "{p}"\nudp = "127.0.0.1:{p}"\n' for p in ports))

    def hear(line):
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for port in ports:
                sender.sendto(line, ("127.0.0.1", port))

    return served, hear


async def test_an_aid_with_its_own_ais_is_monitored_like_any_other(gbe, db):
    place = {"latitude": 59.5, "longitude": 24.5}
    await add_aid(db, "1", ais="real", mmsi=992761001, light="always", floating=True, **place)
    _, hear = await listening(gbe)
    # A GLA report: 12.5 V, the racon working, the light on, on position.
    heading = (6, 6), (0, 2), (992761001, 30), (0, 2), (2320000, 30), (0, 2), (235, 10), (10, 6)
    hear(sentences.vdm(*sentences.packed(*heading, (250, 10), (0, 20), (2, 2), (1, 2), (0, 14))))
    status = "select (state, volts, racon)::text = $1 from gbe.aton_status"
    await until_true(db, status, "(working,12.5,working)")
    hear(sentences.aid(status=FAILED))
    await until_true(db, status, "(light_down,12.5,working)")
    await totals_reach(db, "1", stateoknum=2, aisoknum=0)
    alarms = await db.fetch("select kind from gbe.alarms where ended is null order by 1")
    assert [alarm["kind"] for alarm in alarms] == ["light_down", "off_position"]


async def test_our_own_broadcast_is_proof_of_broadcast_and_never_a_report(gbe, db):
    await add_controlled_aid(db, "1", ais="synthetic")
    served, hear = await listening(gbe)
    await wire.report(served.port, "C1", wire.status("F"))
    hear(sentences.aid(repeat=1, status=LIT))
    await totals_reach(db, "1", aisheardnum=1, stateoknum=1)
    assert await db.fetchval("select state from gbe.aton_status") == "light_down"


async def test_a_stranger_is_listed_and_one_command_adopts_it(gbe, db):
    _, hear = await listening(gbe)
    for line in (sentences.aid(mmsi=992769999), sentences.aid(second=1), sentences.aid(second=2)):
        hear(line)
    await until_true(db, "select count(*) from gbe.heard_aids")
    assert [(row["mmsi"], row["name"]) for row in gbe.rows("heard", "list")] == [(992761001, "NYGRUND")]
    assert "992769999 is not among" in gbe.refusal("heard", "adopt", "992769999")
    await asyncio.to_thread(gbe, "heard", "adopt", "--all")

    async def monitored():
        hear(sentences.aid(second=now_ms() // 1000 % 60))
        return await db.fetchval("select in_contact from gbe.aton_status where name = 'NYGRUND'")

    await eventually(monitored)
    assert gbe.rows("heard", "list") == []
