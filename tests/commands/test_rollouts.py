"""Firmware goes to a few aids and then the rest, and any failure stops it."""

import asyncio
import hashlib
import random

import pytest

from tests.commands.rig import add_controller, lose, relayed, report, report_until, send, serve_as_daemon_role
from tests.support.daemon import until_true
from tests.support.processes import eventually

IMAGE = random.Random(2).randbytes(9000)
STOPPED = "select state <> 'running' from gbe.rollouts"


@pytest.fixture
async def fleet(db):
    await db.execute("select gbe.upload_firmware('2.0', $1)", IMAGE)
    return [await add_controller(db, number, group="Bay", interval_s=1) for number in "1234"]


async def serve_and_hear(gbe, connect_as, fleet, settings=""):
    served = await serve_as_daemon_role(gbe, connect_as, f"read_log_after_gaps = false\n{settings}")
    await asyncio.gather(*(report(controller, served.port) for controller in fleet))
    return served.port


async def start(db, **options):
    named = "".join(
        f", {name} => '{value}'" for name, value in ({"trial_aids": 1, "soak": 0} | options).items()
    )
    await db.execute(f"""select gbe.start_rollout('2.0', "group" => 'Bay'{named})""")


async def states(db):
    return await db.fetchval("select array_agg(state order by number) from gbe.firmware_progress")


async def falls_silent(controller, port):
    await relayed(controller, port, lambda _, line: b"" if controller.flash.activated else line)
    return controller.flash.dead


async def test_the_rest_wait_until_the_trial_has_reported_after_its_soak(gbe, db, connect_as, fleet):
    port = await serve_and_hear(gbe, connect_as, fleet)
    (path := gbe.folder / "image.bin").write_bytes(IMAGE)
    assert "not the one given" in gbe.refusal("firmware", "upload", "2.1", path, "--sha256", "00")
    assert gbe("firmware", "upload", "2.1", path).strip() == hashlib.sha256(IMAGE).hexdigest()
    begun = gbe.rows("firmware", "roll-out", "2.1", *"3124", "--trial", "1", "--restarts-at-once", "1")
    assert [(row["number"], row["state"]) for row in begun[:2]] == [("3", "loading"), ("1", "pending")]
    await report_until(port, fleet, db, "select installed = 1 from gbe.rollouts")

    await db.execute("select gbe_store.advance_rollout(1)")
    assert await states(db) == ["pending", "pending", "installed", "pending"]
    # The soak is over, but the aid has not been heard since.
    await db.execute(
        "update gbe_store.rollout set soak = now() - (select max(changed_at) from gbe_store.rollout_aid)"
    )
    await db.execute("select gbe_store.advance_rollout(1)")
    assert await db.fetchval("select stage from gbe.rollouts") == "trial"

    await report_until(port, [fleet[2]], db, "select stage = 'rest' from gbe.rollouts")
    await report_until(
        port, [fleet[0]], db, "select count(*) > 0 from gbe.firmware_progress where state = 'activating'"
    )
    await report(fleet[1], port)
    assert await states(db) == ["activating", "loaded", "installed", "loading"]
    await report_until(port, fleet, db, STOPPED)
    assert [controller.flash.running_image for controller in fleet] == [IMAGE] * 4
    [row] = gbe.rows("firmware", "status")
    assert (row["state"], row["installed"]) == ("finished", 4)
    assert [row["percent"] for row in gbe.rows("firmware", "status", 1)] == [100] * 4
    await until_true(db, "select bool_and(firmware = '2.1') from gbe.controllers")
    assert [(row["name"], row["running"]) for row in gbe.rows("firmware", "list")] == [("2.0", 0), ("2.1", 4)]


@pytest.mark.parametrize(
    ("fault", "cause", "restarts"),
    [
        ("bad_write", "the SHA-256 does not match", 0),
        ("rolls_back", "it came back running 1.0", 1),
        ("never_boots", "it has not come back with the new firmware in time", 1),
    ],
)
async def test_a_failure_in_the_trial_halts_it_before_the_rest(
    gbe, db, connect_as, fleet, fault, cause, restarts
):
    port = await serve_and_hear(gbe, connect_as, fleet, "firmware_restart_s = 0.1" * (fault == "never_boots"))
    fleet[0].flash.fault = fault
    await start(db)
    if fault == "never_boots":  # and the last thing that it said is lost
        await eventually(lambda: falls_silent(fleet[0], port))
    await report_until(port, fleet, db, STOPPED)
    assert await db.fetchval("select (state, note) from gbe.rollouts") == ("halted", f"aid 1 failed: {cause}")
    assert await states(db) == ["failed", "pending", "pending", "pending"]
    assert [(c.restarts, c.firmware) for c in fleet] == [(restarts, "1.0"), *[(0, "1.0")] * 3]

    if fault == "never_boots":
        await db.execute("select gbe.resume_rollout(1)")
        assert await states(db) == ["failed", "loading", "pending", "pending"], "the next takes its place"
    else:
        fleet[0].flash.fault = None
        await db.execute("select gbe.resume_rollout(1, retry_failed => true)")
        await report_until(port, fleet, db, STOPPED)
        assert await states(db) == ["installed"] * 4


async def test_a_trial_aid_that_goes_back_during_the_soak_halts_it(gbe, db, connect_as, fleet):
    port = await serve_and_hear(gbe, connect_as, fleet)
    await start(db, soak="1 hour")
    await report_until(port, fleet, db, "select installed = 1 from gbe.rollouts")
    fleet[0].firmware, fleet[1].firmware = "1.0", ""
    await report_until(port, fleet, db, STOPPED)
    assert await db.fetchval("select note from gbe.rollouts") == "aid 1 failed: it went back to 1.0"
    history = """select array_agg(firmware order by since) from gbe_store.firmware_history
                 group by aton_id order by aton_id"""
    assert [row[0] for row in await db.fetch(history)][:3] == [
        ["1.0", "2.0", "1.0"],
        ["1.0", "unknown"],
        ["1.0"],
    ]


async def test_a_halt_stops_transfers_and_activations_and_no_other_command(gbe, db, connect_as, fleet):
    port = await serve_and_hear(gbe, connect_as, fleet)
    await start(db, trial_aids=4)
    await lose(b",CHUNK,4352,", fleet[0], port)
    await lose(b",activate-firmware,", fleet[1], port)
    await db.execute("select gbe.cancel_command(id) from gbe.commands where number = '4'")
    await (await connect_as("gbe_operator")).execute("select gbe.halt_rollout(1)")
    await send(db, "1", "read-setup")
    settled = "select bool_and(not in_doubt and (state = 'done' or verb <> 'read-setup')) from gbe.commands"
    await report_until(port, fleet, db, settled)
    assert await states(db) == ["loading", "loaded", "loading", "skipped"]
    assert [(len(c.flash.staged), c.restarts) for c in fleet] == [(4352, 0), (9000, 0), (0, 0), (0, 0)]

    gbe("firmware", "resume", 1)
    await report_until(port, fleet, db, STOPPED)
    assert await states(db) == ["installed", "installed", "installed", "skipped"]
    assert "roll-out 1 is finished" in gbe.refusal("firmware", "halt", 1)
