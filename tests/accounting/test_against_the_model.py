"""Random timelines through the real journal and ledgers, by every route, against the plain model."""

import os
import random
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from gbe.sources.controllers.adapter import broken_session, completed_session
from gbe.sources.replay.replayer import replay
from gbe.store.aids import read_timebase
from gbe.store.journal import store_live
from gbe.store.lease import try_begin_term
from gbe.store.milliseconds import use_milliseconds
from gbe.tracking.fleet import Fleet
from gbe.tracking.loading import load_fleet
from gbe.tracking.reaccounting import reaccount
from gbe.tracking.saving import save_accounts
from gbe.tracking.settle import settle
from protocol.capture import read_capture
from tests.accounting.model import COLUMNS, TIMEOUTS, Said, Visit, day_sums
from tests.support import wire
from tests.support.register import add_aid

ZONE = ZoneInfo("Europe/Tallinn")
# Each runs through dusk, midnight and dawn; two also through a change of the clocks.
EVENINGS = ["2025-03-29T17:00", "2025-06-21T20:00", "2025-10-25T17:00"]
SPAN_S = 16 * 3600
AIDS = 6


def random_aid(rng, number):
    return {
        "serial": f"C{number}",
        "latitude": rng.uniform(57, 62),
        "longitude": rng.uniform(21, 28),
        "floating": rng.random() < 0.7,
        "light": rng.choice(["night", "night", "night", "always", "none"]),
        "flashers": rng.choice(["1", "1|2", "1+2", "1|2+3"]),
        "interval_s": rng.choice(list(TIMEOUTS)),
    }


def random_visits(rng, aid, start):
    """Reports are held back, sent out of order, sent again, and now and then sent again changed."""
    timeout, visits, held, sent = TIMEOUTS[aid["interval_s"]], [], [], []

    def reading(moment):
        flashers = "".join(rng.choices("1W0F?", [6, 1, 3, 2, 1], k=rng.choice([3, 3, 3, 1])))
        position = rng.choice(["IN", "IN", "OUT", "NOFIX"]) if aid["floating"] else ""
        return Said(moment, flashers, position, rng.choice(["0", "0", "1", ""]))

    moment = start + rng.randrange(3600)
    while moment < start + SPAN_S - 10:
        held.append(reading(moment))
        if rng.random() < 0.75:
            batch = [said for said in held if rng.random() < 0.8] or held[-1:]
            if sent and rng.random() < 0.15:
                again = rng.choice(sent)
                batch.append(rng.choice([again, reading(again.time)]))
            rng.shuffle(batch)
            completed = rng.random() < 0.9
            error = rng.choice([0, 0, 0, 61, -86_400 * 400])
            visits.append(Visit(moment + rng.randrange(3), tuple(batch), completed, error))
            if completed:
                sent += [said for said in batch if said in held]
                held = [said for said in held if said not in batch]
        moment += rng.choice([rng.randrange(3, timeout), timeout, timeout + 1, rng.randrange(3, 3 * timeout)])
    return visits


def as_capture(serial, visit):
    error = visit.clock_error
    lines = [wire.status(s.flashers, s.position, s.time + error, heel=s.heel) for s in visit.said]
    return wire.captured(visit.arrived, serial, *lines, clock=visit.arrived + error, ended=visit.completed)


async def register(database, aids):
    await database.prepare(ZONE.key)
    async with database.connection() as connection:
        return {aid["serial"]: await add_aid(connection, aid["serial"], **aid) for aid in aids}


async def run_live(database, ids, capture, start, end, rng, upset_share):
    """As the daemon does, with a clock of our own: it may flush, re-account or die after any session."""
    async with database.connection() as connection:
        await use_milliseconds(connection)
        term = (await try_begin_term(connection, "test")).number
        await connection.execute("select gbe_store.heartbeat($1, null, $2, false)", term, start * 1000)

        async def restart():
            await load_fleet(connection, fleet := Fleet(), await read_timebase(connection))
            return fleet

        async def catch_up(accounts, now):
            if late := [account for account in accounts if account.is_late(now)]:
                await reaccount(connection, late, lambda: now)

        fleet = await restart()
        for captured in read_capture(capture.encode().splitlines(), {}):
            aton_id, now = ids[captured.transcript.hello.serial], captured.arrived_ms
            if captured.transcript.ended:
                session = completed_session(aton_id, captured.transcript, captured.hello_ms, now)
            else:
                session = broken_session(aton_id, captured.transcript, now)
            [session_id] = await store_live(connection, term, [session])
            fleet.accounts[aton_id].take_stored(session_id, session)
            while rng.random() < upset_share:
                some = rng.sample(list(fleet.accounts.values()), rng.randint(1, AIDS))
                match rng.choice(["save", "re-account", "die"]):
                    case "save":
                        await save_accounts(connection, term, some, now, start * 1000)
                        if len(some) == AIDS:
                            await connection.execute(
                                "select gbe_store.finish_flush($1, $2)", term, session_id
                            )
                    case "re-account":
                        await catch_up(some, now)
                    case "die":
                        fleet = await restart()
        await catch_up(fleet.accounts.values(), end * 1000)
        await save_accounts(connection, term, fleet.accounts.values(), end * 1000, start * 1000)


async def results(database):
    async with database.connection() as connection:
        days = await connection.fetch("select * from gbe.day_sum")
        outages = await connection.fetch(
            "select number, kind, began, ended, counted_ms from gbe.outages order by 1, 2, 3"
        )
    return {(day["number"], day["date"]): {c: day[c] for c in COLUMNS} for day in days}, outages


@pytest.mark.parametrize("seed", range(int(os.environ.get("GBE_MODEL_SEEDS", "3"))))
async def test_live_running_restarts_late_delivery_and_replay_agree_with_the_model(
    new_database, tmp_path, seed
):
    rng = random.Random(seed)
    start = int(datetime.fromisoformat(EVENINGS[seed % 3]).replace(tzinfo=ZONE).timestamp())
    end = start + SPAN_S
    aids = [random_aid(rng, number) for number in range(AIDS)]
    visits = {aid["serial"]: random_visits(rng, aid, start) for aid in aids}
    expected = {
        (aid["serial"], date): day
        for aid in aids
        for date, day in day_sums(aid, visits[aid["serial"]], ZONE, end).items()
    }
    in_order = sorted(((serial, v) for serial in visits for v in visits[serial]), key=lambda e: e[1].arrived)
    capture = "".join(as_capture(*entry) for entry in in_order)

    replayed = await new_database()
    await register(replayed, aids)
    (tmp_path / "capture").write_text(capture)
    async with replayed.connection() as connection:
        await replay(connection, [tmp_path / "capture"], until=end * 1000)
    await settle(replayed)
    days, outages = await results(replayed)
    assert days == expected

    for upset_share in (0, 0.25):
        live = await new_database()
        await run_live(live, await register(live, aids), capture, start, end, rng, upset_share)
        assert await results(live) == (expected, outages)

    for kind, column in (
        ("light_down", "lighterrdur"),
        ("off_position", "outareadur"),
        ("heel", "heelerrdur"),
    ):
        counted_ms = sum(outage["counted_ms"] for outage in outages if outage["kind"] == kind)
        assert counted_ms == sum(day[column] for day in expected.values())
