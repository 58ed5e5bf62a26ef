"""Random timelines through the real journal and ledgers, by every route, against the plain model."""

import os
import random
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from gbe.sources.ais.transponder import transponder_session
from gbe.sources.controllers.adapter import broken_session, completed_session
from gbe.sources.replay.replayer import replay
from gbe.store.aids import read_timebase
from gbe.store.journal import store_live
from gbe.store.lease import try_begin_term
from gbe.store.milliseconds import use_milliseconds
from gbe.tracking.fleet import Fleet
from gbe.tracking.loading import load_fleet
from gbe.tracking.reaccounting import reaccount
from gbe.tracking.recomputing import recompute
from gbe.tracking.saving import save_accounts
from protocol.ais import framing
from protocol.capture import read_capture
from tests.accounting.model import COLUMNS, MORE_COLUMNS, TIMEOUTS, Said, Visit, day_sums
from tests.support import sentences, wire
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
        "ais": "real",
        "mmsi": 992_761_000 + number,
    }


class Receiver:
    """Where a buoy's receiver says that it is: on station, adrift, led astray, or at 0/0."""

    def __init__(self, rng, aid):
        self._rng, self._station = rng, (aid["latitude"], aid["longitude"])
        self._story, self._since, self._shift_m = "moored", 0, 0

    def fix(self, moment):
        rng = self._rng
        if rng.random() < 0.2:
            self._story = rng.choice(["moored", "moored", "adrift", "adrift", "spoofed"])
            self._since, self._shift_m = moment, rng.choice([4_000, 30_000, 120_000])
        drift_m = 60 + max(moment - self._since, 0) * 0.7
        north_m = {"moored": 0, "adrift": drift_m, "spoofed": self._shift_m}[self._story]
        north_m += rng.uniform(-40, 40) + rng.choices([0, 90, -50_000], [20, 2, 1])[0]
        # In whole ten-thousandths of a minute, as the sentence has them.
        place = self._station[0] + north_m / 111_400, self._station[1]
        return rng.choices([tuple(round(d * 600_000) / 600_000 for d in place), (0, 0), None], [17, 1, 2])[0]


def random_messages(rng, aid, start):
    """A transponder beside the controller, which for some hours has its own opinion of everything."""
    moment, visits = start + rng.randrange(4 * 3600), []
    for _ in range(rng.choice([0, 30, 60])):
        moment += rng.randrange(11, TIMEOUTS[aid["interval_s"]] * 5 // 4)
        flashers = rng.choices("10F", [5, 1, 1])[0] * 3
        position = rng.choice(["IN", "IN", "IN", "OUT"]) if aid["floating"] else ""
        visits.append(Visit(moment, (Said(moment, flashers, position, "", source=6),)))
    return [visit for visit in visits if visit.arrived < start + SPAN_S - 10]


def random_visits(rng, aid, start):
    """Reports are held back, sent out of order, sent again, and now and then sent again changed."""
    timeout, visits, held, sent = TIMEOUTS[aid["interval_s"]], [], [], []
    receiver = Receiver(rng, aid)

    def reading(moment):
        flashers = "".join(rng.choices("1W0F?", [6, 1, 3, 2, 1], k=rng.choice([3, 3, 3, 1])))
        position = rng.choice(["IN", "IN", "OUT", "NOFIX"]) if aid["floating"] else ""
        fix = receiver.fix(moment) if position in ("IN", "OUT") else None
        return Said(moment, flashers, position, rng.choice(["0", "0", "1", ""]), fix)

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
            reset_at = rng.choice(batch).time if error < 0 else 0
            visits.append(Visit(moment + rng.randrange(3), tuple(batch), completed, error, reset_at))
            if completed:
                sent += [said for said in batch if said in held]
                held = [said for said in held if said not in batch]
        moment += rng.choice([rng.randrange(3, timeout), timeout, timeout + 1, rng.randrange(3, 3 * timeout)])
    return visits


def as_capture(serial, visit):
    error, lines = visit.clock_error, []
    for said in visit.said:
        stamped = said.time + error * (said.time >= visit.clock_wrong_since)
        lines.append(wire.status(said.flashers, said.position, stamped, heel=said.heel))
        if said.fix:
            north, east = (divmod(round(degrees * 600_000), 600_000) for degrees in said.fix)
            place = f"{north[0]:02}{north[1] / 10_000:07.4f},N,{east[0]:03}{east[1] / 10_000:07.4f},E"
            lines.append(wire.rmc(said.time, place))
    return wire.captured(visit.arrived, serial, *lines, clock=visit.arrived + error, ended=visit.completed)


def as_message_6(mmsi, said):
    heading = (6, 6), (0, 2), (mmsi, 30), (0, 2), (2320000, 30), (0, 2), (235, 10), (10, 6)
    light, out = {"1": 1, "0": 2, "F": 3}[said.flashers[0]], said.position == "OUT"
    return sentences.vdm(
        *sentences.packed(*heading, (250, 10), (0, 22), (light, 2), (0, 9), (out, 1), (0, 4))
    )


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
                await reaccount(connection, late, lambda: now)

        fleet = await restart()
        for serial, now, sent in traffic:
            aton_id = ids[serial]
            if isinstance(sent, bytes):
                heard, profile = framing.Receiver().read(sent), fleet.accounts[aton_id].aid.profile
                session = transponder_session(aton_id, profile, heard.message, heard.sentences, now)
            elif (captured := next(read_capture(sent.encode().splitlines(), {}))).transcript.ended:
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
    mmsis = {aid["serial"]: aid["mmsi"] for aid in aids}
    expected = {
        (aid["serial"], date): day
        for aid in aids
        for date, day in day_sums(aid, visits[aid["serial"]], ZONE, end).items()
    }
    in_order = sorted(((serial, v) for serial in visits for v in visits[serial]), key=lambda e: e[1].arrived)
    traffic = [
        (s, v.arrived * 1000, as_message_6(mmsis[s], v.said[0]) if v.said[0].source else as_capture(s, v))
        for s, v in in_order
    ]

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
