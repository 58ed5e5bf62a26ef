import asyncio
import socket

import pytest

from gbe.router.service import running_router
from gbe.settings.ais import AisRouterSettings, StationSettings
from gbe.settings.base import Address
from simulators.base_station import BaseStation, Mode
from tests.reliability.timelines import day, moment, some
from tests.support import wire
from tests.support.daemon import add_controlled_aid, router_at, serve, until_true
from tests.support.processes import free_port


async def log(db, runs, **links):
    """Runs are (first hour, last hour), and each link has {hour: up}."""
    for began, ended in runs:
        await db.execute(
            "insert into gbe_store.run values (default, 'a', $1, $2, true)", moment(began), moment(ended)
        )
    await db.execute(
        "insert into gbe_store.uptime_day values ('2024-01-01', $1)",
        3_600_000 * sum(min(ended, 24) - began for began, ended in runs if began < 24),
    )
    for link, events in links.items():
        rows = [(link, moment(hour), up) for hour, up in events.items()]
        await db.executemany("insert into gbe_store.link_event values ($1, $2, $3)", rows)


async def first_day(db):
    return {row["link"]: row for row in await db.fetch("select * from gbe.links_between($1, $1)", day(1))}


async def test_a_link_is_down_for_the_union_of_its_outages_and_the_servers(db):
    # It connects a moment after each start, is down from 3 to 4, and from 9 until after the restart at 12.
    router = {0: False, 0.25: True, 3: False, 4: True, 9: False, 12: False, 12.25: True, 21: True}
    await log(db, [(0, 10), (12, 20), (21, 30)], router=router)
    rows = await first_day(db)
    assert some(rows["GBE"], "failures availability mtbf_h mttr_h") == (2, 21 / 24, 10.5, 1.5)
    assert some(rows["router"], "failures availability own_availability mtbf_h mttr_h") == pytest.approx(
        (3, 18.5 / 24, 18.5 / 21, 18.5 / 3, 5.5 / 3)
    )
    query = "select began, cause from gbe.link_log where link = 'router' and state = 'down' and is_change order by 1"
    failures = [(moment(3), "link"), (moment(9), "link"), (moment(20), "GBE"), (moment(30), "GBE")]
    assert [tuple(row) for row in await db.fetch(query)] == failures
    assert await db.fetchval("select gbe from gbe.gbe_uptime where date = $1", day(1)) == 21 / 24


async def test_a_station_out_of_sight_is_neither_up_nor_down_and_a_removed_link_stops(db):
    await log(
        db,
        [(0, 12), (12, 30)],
        north={0: True, 2: None, 4: True, 6: False, 9: True, 14: True},
        south={0: True, 2: None, 4: False, 7: True, 14: True},
        removed={0: True},
    )
    rows = await first_day(db)
    assert some(rows["north"], "failures availability worst_case") == (1, 17 / 20, 17 / 24)
    assert some(rows["south"], "failures availability") == (1, 17 / 20)
    assert some(rows["removed"], "failures up_ms down_ms unknown_ms") == (0, 12 * 3_600_000, 0, 0)
    assert rows["removed"]["mtbf_low_h"] == pytest.approx(12 / 3.6889, rel=1e-4)
    split = await db.fetchrow("select * from gbe.link_split_between($1, $1, '{north,south}')", day(1))
    assert some(split, "all_up some_up none_up not_known") == (15 / 24, 4 / 24, 1 / 24, 4 / 24)


async def test_a_real_daemon_logs_itself_the_router_a_feed_and_a_station_and_times_a_warning(gbe, db):
    async def logged(link, up):
        query = "select up is not distinct from $2 from gbe_store.link_event where link = $1 order by at desc limit 1"
        await until_true(db, query, link, up)

    await add_controlled_aid(db, "1", ais="synthetic")
    feed_port = free_port()
    async with BaseStation() as station:
        tower = StationSettings("tower", tcp=Address("127.0.0.1", station.port))
        async with running_router(
            AisRouterSettings(listen=Address("127.0.0.1", 0), stations=(tower,))
        ) as router:
            feed = f'[[feeds]]\nname = "coast"\nudp = "127.0.0.1:{feed_port}"\nsilence_timeout_s = 1.5\n'
            served = await serve(gbe, router_at(router.address.port, "ping_interval_s = 1\n") + feed)
            with socket.socket(type=socket.SOCK_DGRAM) as sender:
                sender.sendto(wire.sentence("GPTXT,1").encode(), ("127.0.0.1", feed_port))
            await logged("router/tower", True)
            await wire.report(served.port, "C1", wire.status("F"))
            await until_true(db, "select to_broadcast_ms >= to_know_ms from gbe.integrity")
            await station.set_mode(Mode.GONE)
            await logged("router/tower", False)
        await logged("router/tower", None)
        await logged("feed coast", False)
    assert await served.process.stop() == 0

    rows = await asyncio.to_thread(gbe.rows, "reliability", "links")
    assert {row["link"] for row in rows} == {"GBE", "router", "router/tower", "feed coast"}
    assert all(row["failures"] >= 1 and 0 < row["availability"] < 1 for row in rows)
    query = "select link, cause from gbe.link_log where state = 'down' and is_change"
    assert {tuple(row) for row in await db.fetch(query)} == {
        ("GBE", "GBE"),
        ("router", "link"),
        ("router/tower", "link"),
        ("feed coast", "link"),
    }
