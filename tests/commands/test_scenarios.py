"""The commands that GBE gives by itself."""

import asyncio
import signal
import time

from simulators.aid import Fault
from simulators.controller import now_ms
from tests.commands.rig import (
    HOST,
    acts,
    add_controller,
    lose,
    report,
    report_until,
    send,
    serve_as_daemon_role,
)
from tests.support.daemon import total, totals_reach, until_true
from tests.support.processes import eventually


async def new_second():
    """Reports have whole seconds, so one in the same second would replace the last."""
    second = int(time.time())
    await eventually(lambda: int(time.time()) > second)


async def test_the_log_fills_a_gap_that_no_backlog_did_and_the_silence_stays(gbe, db, connect_as):
    fleet = forgetful, off_by_a_day, faithful, deaf = [
        await add_controller(db, n, interval_s=1) for n in "1234"
    ]
    off_by_a_day.clock_error_ms, deaf.takes_commands = -86_400_000, False
    served = await serve_as_daemon_role(gbe, connect_as)
    start = now_ms() // 1000 * 1000
    for controller in fleet:
        controller.take_reading(start)
        await controller.report(HOST, served.port)
    forgetful.aid.faults.append(Fault("lamp", start + 2000, start + 4000))
    await until_true(
        db, "select count(*) = 4 from gbe.outages where kind = 'no_communication' and counted_ms > 1500"
    )
    # From here on, nothing times out.
    await db.execute("update gbe_store.aton set interval_s = 180")
    await until_true(db, "select gbe.is_settled()")
    await new_second()
    for controller in fleet:
        for moment in range(start + 1000, now_ms() - 1000, 1000):
            controller.take_reading(moment)
        if controller is not faithful:
            controller.backlog.clear()
        await report(controller, served.port)
    await served.process.stop(signal.SIGKILL)

    served = await serve_as_daemon_role(gbe, connect_as)
    await until_true(
        db, "select count(*) = 4 from gbe.outages where kind = 'no_communication' and ended is not null"
    )
    await until_true(db, "select not exists (select from gbe_store.ended_silence)")
    asked = await db.fetch("select number, verb, origin, asked_by from gbe.commands order by number")
    assert [tuple(row) for row in asked] == [(number, "read-log", "gap", "GBE") for number in "12"]
    silent = {number: await total(db, "nocomdur", number) for number in "124"}
    assert min(*silent.values(), await total(db, "lightnkdur", "1")) > 500

    await report_until(served.port, fleet, db, "select bool_and(state = 'done') from gbe.commands")
    for controller in fleet:
        await report(controller, served.port)
    await totals_reach(db, "1", lightnkdur=0, lighterrdur=2000, nocomdur=silent["1"], lightnkcrr=0)
    await totals_reach(db, "2", lightnkdur=0, lighterrdur=0, nocomdur=silent["2"])
    assert await total(db, "lightnkdur", "4") > 500
    assert await db.fetchval("select count(*) from gbe.commands") == 2


async def test_a_buoy_adrift_reports_faster_and_goes_back_whatever_happens_meanwhile(gbe, db, connect_as):
    names = (
        "plain",
        "answer lost",
        "commanded",
        "edited",
        "replaced",
        "replaced late",
        "lifted",
        "already fast",
    )
    fleet = {
        name: await add_controller(db, name, floating=True, interval_s=30 if name == "already fast" else 900)
        for name in names
    }
    await db.execute(
        """insert into gbe_store.out_of_service (aton_id, kind, began, reason, entered_by)
           values (gbe_store.aton_id('lifted'), 'seasonal', now(), 'ice', 'test')"""
    )
    served = await serve_as_daemon_role(gbe, connect_as)

    async def intervals():
        registered = dict(await db.fetch("select number, interval_s from gbe.register"))
        assert registered == {name: controller.interval_s for name, controller in fleet.items()}
        return [registered[name] for name in names]

    for controller in fleet.values():
        controller.aid.faults.append(Fault("drift", 0))
        await report(controller, served.port)
    assert await intervals() == [60, 60, 60, 60, 60, 60, 900, 30]
    assert await db.fetchval("select normal_interval_s from gbe.controllers where number = 'plain'") == 900

    await send(db, "commanded", "set-interval", "300")
    await db.execute("""select gbe.change_aid('edited', '{"interval_s": 1200}')""")
    await db.execute("select gbe.replace_controller('replaced', 'new', 'its key')")
    fleet["replaced"].interval_s = 900
    await served.process.stop(signal.SIGKILL)
    served = await serve_as_daemon_role(gbe, connect_as)
    for _ in range(2):
        await asyncio.gather(*(report(controller, served.port) for controller in fleet.values()))
    assert (fleet["commanded"].interval_s, acts(fleet["plain"])) == (300, ["set-interval"])

    for controller in fleet.values():
        controller.aid.faults.clear()
    await lose(b",ANSWER,", fleet["answer lost"], served.port)
    assert fleet["answer lost"].wait_s == 60, "GBE still expects the short interval"
    await lose(b",ANSWER,", fleet["replaced late"], served.port)
    await db.execute("select gbe.replace_controller('replaced late', 'newer', 'its key')")
    await served.process.stop(signal.SIGKILL)
    served = await serve_as_daemon_role(gbe, connect_as)
    for _ in range(2):
        await asyncio.gather(*(report(controller, served.port) for controller in fleet.values()))
    assert await intervals() == [900, 900, 300, 1200, 900, 900, 900, 30]
    assert (fleet["answer lost"].wait_s, acts(fleet["answer lost"])) == (900, ["set-interval"] * 2)
    assert await db.fetchval("select count(*) from gbe_store.adrift") == 0


async def test_the_timeouts_follow_the_interval_there_and_back(gbe, db, connect_as):
    controller = await add_controller(db, "1", floating=True, interval_s=200)
    served = await serve_as_daemon_role(gbe, connect_as, "adrift_interval_s = 20")

    async def timeouts_become(contact_s, report_s):
        query = """select late_since is null and gbe.is_settled()
                          and ($1::integer is null or contact_until - last_contact = make_interval(secs => $1))
                          and light_until - last_report = make_interval(secs => $2) from gbe_store.aton_state"""
        await until_true(db, query, contact_s, report_s)

    controller.aid.faults.append(Fault("drift", 0))
    await report(controller, served.port)
    await timeouts_become(700, 700)
    await new_second()
    await report(controller, served.port)
    await timeouts_become(None, 70)

    controller.aid.faults.clear()
    await new_second()
    await report(controller, served.port)
    # This report came before the command, and already has the long timeout.
    await timeouts_become(700, 700)
    assert await db.fetchval("select array_agg(origin order by id) from gbe.commands") == [
        "adrift",
        "back on station",
    ]
