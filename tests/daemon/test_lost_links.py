"""The real daemon, when its input is fooled, late or gone."""

import asyncio
import time

import pytest
from aiohttp import web

from simulators.feed import SimulatedFeed
from simulators.router import SimulatedRouter
from tests.support import sentences, wire
from tests.support.daemon import add_controlled_aid, router_at, serve, until_true
from tests.support.processes import eventually, free_port
from tests.support.register import add_aid

LIT, FAILED = 0b111_00_01_0, 0b111_00_11_1


@pytest.fixture
async def hook():
    class Hook(list):
        def told(self):
            return [(event["kind"], event["number"], event["active"]) for event in self]

    received, port = Hook(), free_port()

    async def take(request):
        received.append(await request.json() | {"target": request.raw_path})
        return web.Response()

    runner = web.ServerRunner(web.Server(take))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", port).start()
    received.rule = f"""[notify]
        hold_off_s = 0
        [[notify.rules]]
        kinds = ["no_communication"]
        webhook = "http://127.0.0.1:{port}/a%2Fb/%7e/../c?d=%2F+%3D"
        """
    yield received
    await runner.cleanup()


async def fed_by(gbe, feed, more=""):
    served = await serve(gbe, f'{more}\n[[feeds]]\nname = "harbour"\ntcp = "127.0.0.1:{feed.port}"')
    await eventually(lambda: feed.clients)
    return served


def message(number, status=LIT):
    return sentences.aid(mmsi=992_761_000 + number, status=status, second=int(time.time()) % 60)


async def keep_on(say):
    while True:
        await say()
        await asyncio.sleep(1)


async def test_a_spoofed_buoy_is_warned_of_where_it_lies(gbe, db):
    await add_controlled_aid(db, "1", floating=True, ais="synthetic", aid_type=20)
    async with SimulatedRouter() as router:
        served = await serve(gbe, router_at(router.port))
        await served.process.says("the router link is up")
        then = time.time() - 2
        await wire.report(served.port, "C1", wire.status("1", "IN", at=then), wire.rmc(then))
        await wire.report(
            served.port, "C1", wire.status("F", "OUT"), wire.rmc(place="6027.9000,N,02452.2811,E")
        )
        good, fooled = await eventually(lambda: len(router.received) == 2 and router.received)
    assert (fooled.latitude, fooled.longitude) == (good.latitude, good.longitude)
    assert (fooled.safety_text, fooled.off_position, fooled.fix_time_ms) == ("1 UNLIT", False, None)


async def test_a_late_message_neither_rolls_the_present_back_nor_gives_contact(gbe, db):
    await add_aid(db, "1", ais="real", mmsi=992_761_001, light="always")
    async with SimulatedFeed() as feed:
        served = await fed_by(gbe, feed)
        feed.send(message(1, FAILED))
        heard = await until_true(db, "select last_contact from gbe.aton_status where light = 'down'")
        for feed.lag_s in (300, 280, 260, 30 * 86_400):
            feed.send(message(1, LIT))
        await until_true(db, "select count(*) = 5 and gbe.is_settled() from gbe.sessions")
        assert (
            await until_true(db, "select link from gbe.alarms where kind = 'link_lagging'") == "feed harbour"
        )
        assert (
            "feed harbour: its messages are stamped 30 days in the past" in (await served.get("/health"))[1]
        )
        assert tuple(await db.fetchrow("select light, last_contact from gbe.aton_status")) == ("down", heard)
        assert await db.fetchval("select active from gbe.alarms where kind = 'light_down'")
        late = "select count(*) from gbe.reports where arrived - time between '259 s' and '302 s'"
        assert await db.fetchval(late) == 3

        feed.lag_s = 0
        feed.send(message(1, LIT))
        await until_true(db, "select not bool_or(active) from gbe.alarms")


async def test_a_lost_feed_is_one_message_and_an_aid_that_stays_silent_is_the_next(gbe, db, hook):
    for number in range(20):
        await add_aid(db, f"{number:02}", ais="real", mmsi=992_761_000 + number, light="always", interval_s=1)
    async with SimulatedFeed() as feed:
        await fed_by(gbe, feed, hook.rule)
        feed.send(*map(message, range(20)))
        await until_true(db, "select count(last_contact) = 20 from gbe.aton_status")
        feed.close()
        await until_true(db, "select count(under_alarm_id) = 20 from gbe.alarms")
        await eventually(lambda: hook)
        assert hook.told() == [("link_down", "feed harbour", True)]
        assert (len(hook[0]["aids"]), hook[0]["severity"]) == (20, "critical")
        assert hook[0]["target"] == "/a%2Fb/%7e/../c?d=%2F+%3D"

        async def all_but_one():
            feed.send(*map(message, range(19)))

        await feed.open()
        sending = asyncio.create_task(keep_on(all_but_one))
        await eventually(lambda: len(hook) >= 3)
        sending.cancel()
    assert hook.told()[1:3] == [("link_down", "feed harbour", False), ("no_communication", "19", True)]


@pytest.mark.long
async def test_many_aids_that_fall_silent_together_are_one_message(gbe, db, hook):
    for number in range(8):
        await add_controlled_aid(db, str(number), interval_s=1 + number // 4)
    served = await serve(gbe, hook.rule)

    def report(count):
        return asyncio.gather(*(wire.report(served.port, f"C{n}", wire.status()) for n in range(count)))

    await report(8)
    await until_true(db, "select count(under_alarm_id) = 8 from gbe.alarms")
    await eventually(lambda: hook)
    assert hook.told() == [("mass_silence", "many aids", True)]
    assert hook[0]["aids"] == list("01234567")

    reporting = asyncio.create_task(keep_on(lambda: report(7)))
    await eventually(lambda: len(hook) >= 3)
    reporting.cancel()
    assert hook.told()[1:3] == [("mass_silence", "many aids", False), ("no_communication", "7", True)]
