"""Random timelines through the real journal and ledgers, by every route, against the plain model."""

import os
import random
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from gbe.sources.replay.replayer import replay
from gbe.store.aids import read_timebase
from gbe.store.journal import store_live
from gbe.store.lease import try_begin_term
from gbe.store.milliseconds import use_milliseconds
from gbe.tracking.fleet import Fleet
from gbe.tracking.loading import load_fleet
from gbe.tracking.recomputing import recompute
from gbe.tracking.rereading import recompute_accounts
from gbe.tracking.saving import save_accounts
from tests.accounting.model import COLUMNS, MORE_COLUMNS, day_sums
from tests.accounting.random_traffic import (
    SPAN_S,
    as_sent,
    as_session,
    random_aid,
    random_messages,
    random_visits,
)
from tests.support import sentences
from tests.support.register import add_aid

ZONE = ZoneInfo("Europe/Tallinn")
# Each runs through dusk, midnight and dawn; two also through a change of the clocks.
EVENINGS = ["2025-03-29T17:00", "2025-06-21T20:00", "2025-10-25T17:00"]
AIDS = 6


async def register(database, aids):
    await database.prepare(ZONE.key)
    async with database.connection() as connection:
        return {aid["serial"]: await add_aid(connection, aid["serial"], **aid) for aid in aids}


async def run_live(database, ids, traffic, start, end, rng, upset_share):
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
                await recompute_accounts(connection, late, lambda: now)

        fleet = await restart()
        for serial, now, sent in traffic:
            aton_id = ids[serial]
            session = as_session(fleet.accounts[aton_id].aid, now, sent)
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


def flat(days):
    """So that a failure names the column."""
    return {(*key, column): value for key, day in days.items() for column, value in day.items()}


async def results(database):
    async with database.connection() as connection:
        days = await connection.fetch(
            f"""select {", ".join(f"s.{c}" for c in ("number", "date", *COLUMNS))},
                       {", ".join(f"d.{c}" for c in MORE_COLUMNS)}
                from gbe.day_sum s join gbe_store.day d using (aton_id, date)"""
        )
        # The lesser troubles too, with their details.
        episodes = await connection.fetch(
            """select number, kind, began, ended, counted_ms, detail
               from gbe_store.episode e join gbe_store.aton a on a.id = e.aton_id order by 1, 2, 3"""
        )
    return {
        (day["number"], day["date"]): {c: day[c] for c in COLUMNS + MORE_COLUMNS} for day in days
    }, episodes


@pytest.mark.parametrize("seed", range(int(os.environ.get("GBE_MODEL_SEEDS", "2"))))
async def test_live_running_restarts_late_delivery_and_replay_agree_with_the_model(
    new_database, tmp_path, seed
):
    rng = random.Random(seed)
    start = int(datetime.fromisoformat(EVENINGS[seed % 3]).replace(tzinfo=ZONE).timestamp())
    end = start + SPAN_S
    aids = [random_aid(rng, number) for number in range(AIDS)]
    visits = {
        aid["serial"]: random_visits(rng, aid, start) + random_messages(rng, aid, start) for aid in aids
    }
    expected = {
        (aid["serial"], date): day
        for aid in aids
        for date, day in day_sums(aid, visits[aid["serial"]], ZONE, end).items()
    }
    in_order = sorted(((aid, v) for aid in aids for v in visits[aid["serial"]]), key=lambda e: e[1].arrived)
    traffic = [(aid["serial"], visit.arrived * 1000, as_sent(aid, visit)) for aid, visit in in_order]

    replayed = await new_database()
    await register(replayed, aids)
    files = [tmp_path / "capture", tmp_path / "log"]
    files[0].write_text("".join(sent for _, _, sent in traffic if isinstance(sent, str)))
    ship = sentences.ship()
    log = [(at, ship) for at in range(start * 1000, end * 1000, 120_000)]
    log += ((at, sent) for _, at, sent in traffic if isinstance(sent, bytes))
    files[1].write_bytes(b"".join(b"%d %s" % entry for entry in sorted(log)))
    async with replayed.connection() as connection:
        await replay(connection, files, until=end * 1000)
    await recompute(replayed)
    days, outages = await results(replayed)
    assert flat(days) == flat(expected)

    for upset_share in (0, 0.25):
        live = await new_database()
        await run_live(live, await register(live, aids), traffic, start, end, rng, upset_share)
        live_days, live_outages = await results(live)
        assert flat(live_days) == flat(expected)
        assert live_outages == outages

    for kind, column in (
        ("light_down", "lighterrdur"),
        ("off_position", "outareadur"),
        ("heel", "heelerrdur"),
    ):
        counted_ms = sum(outage["counted_ms"] for outage in outages if outage["kind"] == kind)
        assert counted_ms == sum(day[column] for day in expected.values())
