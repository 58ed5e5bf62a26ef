import asyncio
import json
import ssl
import time

import trustme

from simulators.aid import Fault, SimulatedAid
from simulators.controller import Controller, now_ms
from simulators.fleet import run_fleet
from simulators.router import SimulatedRouter
from tests.support import wire
from tests.support.daemon import add_controlled_aid, router_at, serve, total, totals_reach, until_true
from tests.support.processes import eventually, free_port
from tests.support.register import add_aid


async def linked(gbe, router, more=""):
    served = await serve(gbe, router_at(router.port, more))
    await served.process.says("the router link is up")
    return served


async def test_both_simulators_against_the_real_daemon_give_the_right_figures(gbe, db):
    for number in "123":
        await add_controlled_aid(db, number, floating=True, ais="synthetic", interval_s=10)
    faults = {"1": [], "2": [Fault("lamp", 0)], "3": [Fault("drift", now_ms() - 1000), Fault("storm", 0)]}
    fleet = [
        Controller(f"C{n}", f"key of C{n}", SimulatedAid(59.656923, 24.871352, True, "always", faults=f), 1)
        for n, f in faults.items()
    ]
    async with SimulatedRouter(says_everything_twice=True) as router:
        served = await linked(gbe, router)
        running = asyncio.create_task(run_fleet(fleet, "127.0.0.1", served.port))
        await eventually(lambda: len(router.received) >= 9)
        running.cancel()
        assert await served.process.stop() == 0

    months = await db.fetch(
        "select * from gbe.availability where period = 'day' order by period_start, number"
    )
    figures = {
        row["number"]: [row[name] for name in ("light", "heel", "location", "gprs", "ais")] for row in months
    }
    assert figures == {"1": [1, 1, 1, 1, 1], "2": [0, 1, 1, 1, 1], "3": [1, 0, 0, 1, 1]}
    assert all(0 < row["gbe"] <= 1 and row["light_uncertainty"] == 0 for row in months)
    for number, warned in (("1", 0), ("2", 1), ("3", 1)):
        sent = sum(aton.mmsi % 10 == int(number) for aton in router.received)
        counts = dict.fromkeys(("stateoknum", "aisoknum", "aisacknum"), sent)
        counts |= dict.fromkeys(("safmessnum", "aism12num", "aism14num"), sent * warned)
        await totals_reach(db, number, aisnacknum=0, aiserrnum=0, noaisdur=0, **counts)
    outages = await db.fetch("select number, kind from gbe.outages where ended is null order by 1, 2")
    assert [tuple(row) for row in outages] == [("2", "light_down"), ("3", "heel"), ("3", "off_position")]
    assert len({aton.id for aton in router.received}) == len(router.received)
    assert await db.fetchval("select count(*) from gbe_store.safety_broadcast") == 2


async def test_the_sentence_on_the_wire_is_as_described(gbe, db):
    name = "Põhja, poi*"
    await add_controlled_aid(db, "1", name=name, floating=True, ais="synthetic", aid_type=20, width_m=2)
    connections = asyncio.Queue()
    async with await asyncio.start_server(
        lambda *s: connections.put_nowait(wire.Line(*s)), "127.0.0.1", 0
    ) as router:
        served = await serve(gbe, router_at(router.sockets[0].getsockname()[1]))
        link = await connections.get()
        await served.process.says("the router link is up")
        fixed_at = time.time() - 70
        await wire.report(
            served.port, "C1", wire.status("F", "OUT"), wire.rmc(fixed_at, "5940.0000,N,02452.5000,E")
        )
        word, snme_id, *rest = await link.answer()
        escaped = "P^C3^B5hja^2C poi^2A"
        assert [word, *rest] == [
            *("ATON", "992761001", "20", escaped, "59.666667", "24.875000", wire.stamp(fixed_at)),
            *("1", "E7", "0", "2", f"1 {escaped} UNLIT AND OFF POSITION"),
        ]
        link.send("nonsense", "x" * 5000, wire.sentence("PSNME,ACK,unknown-id," + wire.stamp()))
        link.send(wire.sentence(f"PSNME,ACK,{snme_id},{wire.stamp()},extra"), wire.sentence("PSNME,PING"))
        assert await link.answer() == ["PONG"]
        await totals_reach(db, "1", aisoknum=1, aisacknum=1, aisdlytoobig=1)
        link.writer.close()


async def test_what_cannot_be_sent_is_counted_and_never_sent_later(gbe, db):
    await add_controlled_aid(db, "1", ais="synthetic")
    port = free_port()
    served = await serve(gbe, router_at(port))
    await wire.report(served.port, "C1", wire.status("F", at=time.time() - 5))
    await totals_reach(db, "1", aiserrnum=1, aisoknum=0)
    assert (await served.get("/health"))[0] == 503

    async with SimulatedRouter(port) as router:
        await served.process.says("the router link is up")
        await wire.report(served.port, "C1", wire.status("1"))
        await totals_reach(db, "1", aiserrnum=1, aisoknum=1, aisacknum=1)
        assert [(aton.status, aton.safety_text, aton.fix_time_ms) for aton in router.received] == [
            (0xE2, "", None)
        ]
        assert (await served.get("/health"))[0] == 200
    assert await total(db, "noaisdur", "1") > 0
    assert await db.fetchval("select count(*) from gbe_store.ais_failure") == 0
    ups = "select array_agg(up order by at) from gbe_store.link_event where link = 'router'"
    await until_true(db, f"select ({ups}) = array[false, true, false]")


async def test_repeats_stop_when_the_report_goes_stale_and_a_virtual_aid_goes_on(gbe, db):
    await add_controlled_aid(db, "1", ais="synthetic", interval_s=1)
    await add_aid(db, "wreck", ais="virtual", mmsi=992766001, aid_type=28)
    async with SimulatedRouter() as router:
        served = await linked(gbe, router, "repeat_interval_s = 0.5")

        def sent(virtual):
            return sum(aton.virtual == virtual for aton in router.received)

        await wire.report(served.port, "C1", wire.status())
        await until_true(db, "select state = 'no_communication' from gbe.aton_status where number = '1'")
        before = sent(True)
        await eventually(lambda: sent(True) > before)
        real, virtual = sent(False), sent(True)
        await eventually(lambda: sent(True) >= virtual + 3)
        assert sent(False) == real > 1


async def test_a_backlog_alone_is_not_broadcast_nor_is_an_aid_out_of_service(gbe, db):
    for number in "123":
        await add_controlled_aid(db, number, ais="synthetic")
    await db.execute("select gbe.discontinue('2', 'Carried off by ice')")
    async with SimulatedRouter() as router:
        served = await linked(gbe, router)
        await wire.report(served.port, "C1", wire.status("F", at=time.time() - 3600))
        await wire.report(served.port, "C2", wire.status("F"))
        await wire.report(served.port, "C3", wire.status())
        await wire.report(served.port, "C3", wire.status("F", at=time.time() - 60))
        await served.process.stop()
        assert [(aton.mmsi, aton.status) for aton in router.received] == [(992761003, 0xE2)]


async def test_a_stalled_router_is_dropped_and_the_link_mends_itself(gbe, db):
    await add_controlled_aid(db, "1", ais="synthetic")
    async with SimulatedRouter() as router:
        served = await linked(gbe, router, "ping_interval_s = 0.5\nack_timeout_s = 0.5")
        router.stalled = True
        assert await wire.report(served.port, "C1", wire.status()) == ["STORED", "1"]
        await served.process.says("the router link is up", times=2)
        await totals_reach(db, "1", aisacknum=0)
        await until_true(db, "select sum(noaisdur) > 0 from gbe.day_sum")
        router.stalled = False
        router.say(b"\xff\x00 nonsense\r\n" * 200)
        await served.process.says("its lines are unreadable")


async def test_the_router_link_can_use_tls_and_checks_the_certificate(gbe, db, tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    await add_aid(db, "wreck", ais="virtual", mmsi=992766001)
    connections = asyncio.Queue()

    def accept(reader, writer):
        connections.put_nowait(wire.Line(reader, writer))

    async with await asyncio.start_server(accept, "127.0.0.1", 0, ssl=context) as router:
        port = router.sockets[0].getsockname()[1]
        distrusting = await serve(gbe, router_at(port, "tls = true"))
        await distrusting.process.says("CERTIFICATE_VERIFY_FAILED")
        await distrusting.process.stop()
        await serve(gbe, router_at(port, f'tls_ca = "{tmp_path}/ca.pem"'))
        link = await connections.get()
        assert (await link.answer())[0] == "ATON"
        link.writer.transport.abort()


async def test_a_station_that_the_router_no_longer_names_is_not_left_down(gbe):
    async def station_is(state):
        health = json.loads((await served.get("/health", Accept="application/json"))[1])
        return health["links"].get("router/tower", "never named") is state

    async with SimulatedRouter() as router:
        served = await linked(gbe, router)
        for named, state in (("tower=0", False), ("island=0", None)):
            router.say(wire.sentence(f"PSNME,PONG,{named}").encode() + b"\r\n")
            await eventually(lambda state=state: station_is(state))
