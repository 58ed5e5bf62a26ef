"""The link drops everywhere, and the daemon is killed in between. Each cut has an aid of its own."""

import asyncio
import itertools
import random
import signal

from tests.commands.rig import (
    acts,
    add_controller,
    first_bytes,
    relayed,
    report,
    report_until,
    serve_as_daemon_role,
)
from tests.support.daemon import until_true


async def cut_each(port, cuts):
    await asyncio.gather(*(relayed(controller, port, first_bytes(at)) for controller, at in cuts))


def steps(lines):
    """Before each line, within it, and with only its last byte missing."""
    ends = [0, *itertools.accumulate(len(line) for _, line in lines)]
    return [at for start, end in itertools.pairwise(ends) for at in (start, (start + end) // 2, end - 1)]


async def test_commands_act_exactly_once_at_whichever_step_the_link_drops(gbe, db, connect_as):
    pilot, *fleet = [await add_controller(db, f"{number:03}", group="all") for number in range(100)]
    await db.execute("select gbe.send_group_command('all', 'set-interval', '{600}')")
    await db.execute("select gbe.send_group_command('all', 'reset')")
    served = await serve_as_daemon_role(gbe, connect_as)
    lines = await relayed(pilot, served.port)
    words = [line[6:].replace(b"*", b",").split(b",")[0].decode() for _, line in lines]
    assert words == ["HELLO", "WELCOME", "STATUS", "END", "STORED", "CMD", "ANSWER", "CMD", "ANSWER", "BYE"]
    places = sorted({*steps(lines), *range(0, sum(len(line) for _, line in lines), 13)})
    assert len(places) <= len(fleet)

    await cut_each(served.port, list(zip(fleet, places, strict=False)))
    unheard = await db.fetchval(
        "select array_agg('C' || number) from gbe.commands where in_doubt and verb = 'reset'"
    )
    assert {c.restarts for c in fleet if c.serial in unheard} == {0, 1}, (
        "both kinds of doubt were brought about"
    )
    await served.process.stop(signal.SIGKILL)
    served = await serve_as_daemon_role(gbe, connect_as)
    # Cut once more, elsewhere, so that repeated offers and answers are cut too.
    await cut_each(served.port, list(zip(fleet, reversed(places), strict=False)))
    await served.process.stop()
    served = await serve_as_daemon_role(gbe, connect_as)
    await report_until(
        served.port, fleet, db, "select bool_and(state = 'done' and not in_doubt) from gbe.commands"
    )

    for controller in fleet:
        assert acts(controller) == ["set-interval", "reset"]
        assert (controller.restarts, controller.interval_s) == (1, 600)
        assert not controller.backlog and not controller.rejected
    assert await db.fetchval("select bool_and(interval_s = 600) from gbe.register")
    assert await db.fetchval("select count(*) from gbe.register_history") == 2 * 100


async def test_an_image_arrives_intact_at_whichever_step_the_link_drops(gbe, db, connect_as):
    image = random.Random(1).randbytes(4096 + 600)
    pilot, *fleet = [await add_controller(db, f"{number:03}") for number in range(100)]
    served = await serve_as_daemon_role(gbe, connect_as)
    await asyncio.gather(*(report(controller, served.port) for controller in (pilot, *fleet)))
    await db.execute("select gbe.upload_firmware('2.0', $1)", image)
    await db.execute(
        """select gbe.start_rollout('2.0', array(select number from gbe.register),
                                    trial_aids => 100, soak => '0', restarts_at_once => 100)"""
    )
    # A restart is the sure way for the daemon to know of them before the one session that counts.
    await served.process.stop()
    served = await serve_as_daemon_role(gbe, connect_as)
    lines = await relayed(pilot, served.port)
    assert sum(b"CHUNK" in line for _, line in lines) == 19 and pilot.firmware == "2.0"
    assert max(len(line) for _, line in lines) <= 512
    places = steps(lines)
    assert len(places) <= len(fleet)

    await cut_each(served.port, list(zip(fleet, places, strict=False)))
    held = {len(controller.flash.staged) for controller in fleet}
    assert held == {*range(0, len(image), 256), len(image)}
    await until_true(db, "select count(*) > 0 from gbe.firmware_progress where percent = 87")
    await served.process.stop(signal.SIGKILL)
    served = await serve_as_daemon_role(gbe, connect_as)

    halfway = next(controller for controller in fleet if len(controller.flash.staged) == 2560)
    offsets = [
        int(line.split(b",")[2]) for _, line in await relayed(halfway, served.port) if b",CHUNK," in line
    ]
    assert offsets == list(range(2560, len(image), 256))
    await report_until(served.port, [pilot, *fleet], db, "select state <> 'running' from gbe.rollouts")
    assert await db.fetchval("select (state, installed) from gbe.rollouts") == ("finished", 100)
    for controller in fleet:
        assert (controller.flash.running_image, controller.restarts) == (image, 1)
        assert acts(controller) == ["load-firmware", "activate-firmware"]
    await until_true(db, "select bool_and(firmware = '2.0') from gbe.controllers")
    history = "select array_agg(firmware order by since) from gbe_store.firmware_history group by aton_id"
    assert [row[0] for row in await db.fetch(history)] == [["1.0", "2.0"]] * 100
    assert await db.fetchval("select bool_and(state = 'done' and not in_doubt) from gbe.commands")
