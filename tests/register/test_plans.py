"""Plans under a running daemon."""

from datetime import UTC, datetime, timedelta

import pytest

from simulators.router import SimulatedRouter
from tests.support.daemon import router_at, serve, until_true
from tests.support.processes import eventually
from tests.support.register import add_aid


@pytest.mark.long
async def test_the_daemon_broadcasts_a_planned_aid_and_raises_a_planned_alarm_on_time(gbe, db):
    await add_aid(db, "1")
    async with SimulatedRouter() as router:
        served = await serve(gbe, router_at(router.port, "repeat_interval_s = 1"))
        await served.process.says("the router link is up")
        soon = datetime.now(UTC) + timedelta(seconds=4)
        wreck = """{"latitude": 59, "longitude": 24, "ais": "virtual", "mmsi": 992766001}"""
        await db.execute("select gbe.enter_aid_at('W', $1, $2, expect => 'new')", wreck, soon)
        await db.execute("select gbe.add_out_of_service('1', 'discontinued', $1, null, 'Dredging')", soon)
        await db.execute(
            """select gbe.enter_aid_at('W', '{"latitude": 58}', $1)""", soon + timedelta(seconds=5)
        )

        await eventually(lambda: router.received)
        assert datetime.now(UTC) >= soon
        assert round(router.received[0].latitude) == 59
        await until_true(
            db,
            "select raised_at >= $1 from gbe.alarms where kind = 'discontinued'",
            soon - timedelta(milliseconds=1),
        )
        await eventually(lambda: round(router.received[-1].latitude) == 58)
        assert datetime.now(UTC) >= soon + timedelta(seconds=5)
