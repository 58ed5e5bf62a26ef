"""The stories that need a process to pause, or a console to look at."""

import asyncio
import signal

import aiohttp
import pytest

from gbe.console import accounts
from gbe.console.service import running_console
from gbe.settings import Settings
from gbe.settings.base import Address
from gbe.settings.console import ConsoleSettings
from tests.console.client import PASSWORD, Client
from tests.model.clock import MINUTE, local
from tests.support import wire
from tests.support.daemon import add_controlled_aid, serve, until_true

TIMEOUT_S = 3.5


# The daemon keeps its lease through the first pause, and loses it in the second.
@pytest.mark.parametrize("pause_s", [4.5, pytest.param(8, marks=pytest.mark.long)])
async def test_after_a_pause_the_daemon_listens_for_a_timeout_before_it_blames_an_aid(gbe, db, pause_s):
    for number in "12":
        await add_controlled_aid(db, number, interval_s=1)
    served = await serve(gbe)
    for serial in ("C1", "C2"):
        assert await wire.report(served.port, serial, wire.status()) == ["STORED", "1"]
    served.process.process.send_signal(signal.SIGSTOP)
    await asyncio.sleep(pause_s)
    woken = await db.fetchval("select now()")
    served.process.process.send_signal(signal.SIGCONT)

    # Aid 1 calls again after its usual interval. Aid 2 has really fallen silent.
    while not await db.fetchval("select count(*) from gbe.alarms"):
        await asyncio.sleep(1)
        await wire.report(served.port, "C1", wire.status())
    await until_true(db, "select in_contact from gbe.aton_status where number = '1'")
    [(number, kind, raised_at)] = await db.fetch("select number, kind, raised_at from gbe.alarms")
    assert (number, kind) == ("2", "no_communication")
    assert (raised_at - woken).total_seconds() >= TIMEOUT_S - 0.1


def test_a_minute_after_the_daemon_is_killed_no_page_says_that_an_aid_is_working(new_centre):
    centre = new_centre(local("2025-03-12 12:00"))
    centre.add_aid("1", light="always", serial="C1")
    centre.start_daemon()
    centre.hear("1")
    centre.settle()

    async def read():
        settings = Settings(console=ConsoleSettings(listen=Address("127.0.0.1", 0)))
        async with (
            running_console(settings, centre.database) as console,
            aiohttp.ClientSession(console.url, cookie_jar=aiohttp.CookieJar(unsafe=True)) as session,
        ):
            client = Client(session)
            overview = await client.sign_in("rita")
            return (
                overview.text,
                (await client.get("/map.json")).html,
                (await client.get("/aid?number=1")).text,
            )

    centre.run(accounts.add_account(centre.db, "rita", "reader", PASSWORD))
    overview, on_the_map, aid_page = centre.run(read())
    assert (
        "Every monitored aid is working" in overview and '"working"' in on_the_map and "Working" in aid_page
    )
    centre.kill_daemon()
    centre.wait(MINUTE)
    overview, on_the_map, aid_page = centre.run(read())
    assert "aid is working" not in overview
    assert '"not_monitored"' in on_the_map
    assert "Not monitored" in aid_page and "Working" not in aid_page
