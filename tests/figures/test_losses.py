"""Why it missed: from controllers' sessions and reported faults to rows that add up to the figure."""

import os
import random
from datetime import date, timedelta
from itertools import accumulate, pairwise
from zoneinfo import ZoneInfo

import pytest

from gbe.accounting.calendar import Calendar
from gbe.compat.losses import records, sharing, tally
from gbe.figures.losses import wording
from gbe.figures.losses.breakdown import break_down, deciding_clocks
from gbe.runtime.clock import to_datetime
from gbe.sources.replay.replayer import replay
from gbe.store.milliseconds import use_milliseconds
from gbe.tracking.explaining import explain_day
from gbe.tracking.recomputing import recompute
from tests.figures.days import DAY, HOUR, put_day
from tests.support.register import add_aid
from tests.support.wire import captured, status

FIRST = date(2026, 3, 2)
MIDNIGHT = 1_772_409_600
SEEDS = range(int(os.environ.get("GBE_LOSS_SEEDS", "1")))


def at(hour):
    return to_datetime(round((MIDNIGHT + hour * 3600) * 1000))


async def take(database, tmp_path, sessions):
    """Each is its hour, its serial and its statuses as (hour, flashers, position)."""
    capture = "".join(
        captured(MIDNIGHT + hour * 3600, serial, *(status(f, p, MIDNIGHT + h * 3600) for h, f, p in said))
        for hour, serial, said in sorted(sessions)
    )
    (tmp_path / "capture.nmea").write_text(capture)
    async with database.connection() as connection:
        await replay(connection, [tmp_path / "capture.nmea"], None, False, lambda *_: None)


async def explained(db, number, first=0, last=2):
    """Checks that the rows add up, in points and in time."""
    found = await break_down(db, number, FIRST + timedelta(first), FIRST + timedelta(last))
    row = found.figures
    if row is None or row["availability"] is None:
        return found
    assert sum(loss.cost for loss in found.down) == pytest.approx(1 - row["availability"], abs=1e-7)
    assert sum(loss.cost for loss in found.unknown) == pytest.approx(
        row["availability"] - row["worst_case"], abs=1e-7
    )
    if row["kind"] == "aid":
        for state in ("light_down", "light_unknown"):
            rows = [
                loss
                for loss in found.down + found.unknown
                if loss.state == state and loss.cause not in ("overlap", "light_unreported", "discontinued")
            ]
            out_ms = row["discontinued_service_ms"] * (
                state == "light_down" and row["discontinued_time"] == "down"
            )
            assert sum(loss.counted_ms for loss in rows) + out_ms == pytest.approx(row[f"{state}_ms"]), state
    return found


def hours(losses):
    return [(wording.title(loss), loss.cause, round(loss.counted_ms / HOUR, 3)) for loss in losses]


async def test_three_days_of_one_buoy_hour_by_hour(database, db, connect_as, tmp_path):
    await add_aid(db, "1", serial="C1", light="always", floating=True, interval_s=3600, category=1)
    said = dict.fromkeys(range(73), ("1", "IN"))
    said |= dict.fromkeys(range(20, 30), ("F", "IN")) | dict.fromkeys(range(28, 30), ("F", "OUT"))
    said |= dict.fromkeys(range(30, 33), ("1", "OUT")) | {36: ("?", "IN"), 60: ("1", "NOFIX")}
    # Two silences. The controller sends the reports of the second afterwards.
    silent = {*range(38, 42), *range(43, 47)}
    sessions = [(hour, "C1", [(hour, *said[hour])]) for hour in said.keys() - silent - {47}]
    await take(database, tmp_path, [*sessions, (47, "C1", [(hour, *said[hour]) for hour in range(43, 48)])])
    await db.execute(
        "select gbe.add_fault('1', 'unlit', 'Lens iced', $1, $2, last_seen_working => $3, source => 'Pilot')",
        *(at(54), at(58), at(52)),
    )
    await db.execute("select gbe.discontinue('1', 'New chain', $1)", at(64))
    await db.execute("select gbe.re_establish('1', 'Laid', $1)", at(67))
    await recompute(database)
    await db.execute(
        "select gbe.comment_on_alarm(min(id), 'Lamp changed') from gbe.alarms where kind = 'light_down'"
    )
    reader = await connect_as("gbe_reader")

    found = await explained(reader, "1")
    assert hours(found.down) == [
        ("Light down", "outage", 10),
        ("Off position", "outage", 5),
        ("Light down", "outage", 4),
        ("Overlap", "overlap", -2),
    ]
    assert [[comment.text for comment in loss.comments] for loss in found.down] == [
        ["Lamp changed"],
        [],
        ["Pilot: Lens iced"],
        [],
    ]
    assert found.down[0].cost == pytest.approx(10 / 69) and found.down[2].fault_ids == [1]
    assert hours(found.unknown) == [
        ("Light not known", "no_communication", 3.5),
        ("Location not known", "no_communication", 3.5),
        ("Light not known", "before_fault", 2),
        ("Light not known", "flasher_missing", 1),
        ("Location not known", "no_fix", 1),
        ("Overlap", "overlap", -3.5),
    ]
    assert wording.reason(found.unknown[4]) == "its reports had no fix"
    assert hours((await explained(reader, "1", 1, 1)).down)[0] == ("Light down", "outage", 6)

    # One day has a single outage, which takes its correction. The other is given time that no outage holds.
    await db.execute(
        f"""select gbe.correct('1', '2026-03-03', 'light-down', {5 * HOUR}, 'The sensor had failed'),
                   gbe.correct('1', '2026-03-04', 'off-position', {-HOUR}, 'Seen adrift'),
                   gbe.change_setting('discontinued-time', 'down')"""
    )
    found = await explained(reader, "1")
    assert hours(found.down) == [
        ("Light down", "outage", 5),
        ("Off position", "outage", 5),
        ("Light down", "outage", 4),
        ("Discontinued", "discontinued", 3),
        ("Off position", "correction", 1),
    ]
    assert [loss.comments[-1].text for loss in found.down if loss.comments] == [
        "The sensor had failed",
        "Pilot: Lens iced",
        "Re-established: Laid",
        "Seen adrift",
    ]

    # The stretches outlast the journal. Where an earlier release left none, the time is shown as unexplained.
    await db.execute(
        "delete from gbe_store.report; update gbe_store.setting set journal_floor = '2026-03-04Z'"
    )
    assert hours((await explained(reader, "1", 1, 1)).unknown)[0] == (
        "Light not known",
        "no_communication",
        3.5,
    )
    await db.execute("delete from gbe_store.stretch where state = 'unknown'")
    found = await explained(reader, "1", 1, 1)
    assert hours(found.down) == [("Off position", "outage", 5), ("Light down", "outage", 1)]
    assert hours(found.unknown)[:2] == [
        ("Light not known", "journal_gone", 4.5),
        ("Location not known", "journal_gone", 3.5),
    ]
    assert "cannot be broken down" in wording.reason(found.unknown[0])

    # The names of release 0.2.0 still share a day out.

    read = await records.read_records(reader, Calendar(ZoneInfo("UTC")), 1, "1", FIRST, FIRST + timedelta(2))
    gathered = tally.Tally("1", read)
    for day, troubles in read.days:
        gathered.add(day, "light_down", sharing.share_down_time(day, "light_down", troubles), 1)
    assert [loss.counted_ms / HOUR for loss in gathered.losses()] == [5, 4]


def test_rounded_times_add_up_to_their_rounded_sum():
    assert wording.whole_seconds([400, 400, 10_000, 400, -1200]) == [0, 1, 10, 0, -1]
    assert wording.spelt(-875_232) == "−243\xa0h 7\xa0min 12\xa0s"


async def test_a_light_that_was_never_reported_and_days_that_have_no_outages(db):
    aid = await add_aid(db, "1", floating=True, ais="real", mmsi=992761001)
    await put_day(db, aid, FIRST, service_ms=0, floating_ms=DAY, off_position_ms=HOUR)
    found = await explained(db, "1")
    assert hours(found.down + found.unknown) == [
        ("Off position", "other", 1),
        ("Light not known", "light_unreported", 23),
    ]
    assert (await explained(db, "1", 5, 6)).figures is None


def random_sessions(rng, serial, floating):
    flashers, position, backlog, silent, keeps = "1", "IN", [], 0, False
    for step in range(5 * 48 + 1):
        hour = step / 2 + rng.randrange(60) / 3600
        if rng.random() < 0.08:
            flashers = rng.choice("1111F0?")
        if rng.random() < 0.06:
            position = rng.choice(["IN", "IN", "OUT", "NOFIX"])
        if not silent and rng.random() < 0.03:
            silent, keeps = rng.randint(3, 30), rng.random() < 0.4
        silent = max(silent - 1, 0)
        if not silent or keeps:
            backlog.append((round(hour * 3600 - 5) / 3600, flashers, position if floating else ""))
        if not silent:
            yield hour, serial, backlog
            backlog = []


@pytest.mark.parametrize("seed", SEEDS)
async def test_on_random_timelines_each_row_has_the_time_that_the_ledger_gives_it(
    database, db, tmp_path, seed
):
    rng = random.Random(seed)
    aids = {
        "buoy": (True, "night"),
        "unlit": (True, "none"),
        "front": (False, "night"),
        "rear": (False, "always"),
    }
    sessions = []
    for number, (floating, light) in aids.items():
        await add_aid(db, number, serial=number, floating=floating, light=light, interval_s=1800)
        sessions += random_sessions(rng, number, floating)
    await db.execute("select gbe.add_leading_line('line', '{front,rear}')")
    await take(database, tmp_path, sessions)
    for number in aids:
        for kind in ("missing", "unlit", "off-station"):
            seen, began, ended = accumulate(rng.uniform(0, most) for most in (100, 10, 10))
            query = "select gbe.add_fault($1, $2, 'Seen', $3, $4, last_seen_working => $5)"
            await db.execute(query, number, kind, at(began), at(ended), at(seen))
        await db.execute("select gbe.discontinue($1, 'Ice', $2)", number, at(lifted := rng.uniform(0, 100)))
        await db.execute("select gbe.re_establish($1, 'Back', $2)", number, at(lifted + rng.uniform(1, 15)))
    await recompute(database)

    async with database.connection() as journal:
        await use_milliseconds(journal)
        for number in aids:
            days = [(await explain_day(journal, number, FIRST + timedelta(n))).stretches for n in range(5)]
            for first, last in ((0, 4), (1, 3), (2, 2), (3, 4)):
                found = await explained(db, number, first, last)
                stretches = [stretch for day in days[first : last + 1] for stretch in day]
                clocks = await deciding_clocks(
                    db, found.subject["id"], FIRST + timedelta(first), FIRST + timedelta(last)
                )
                for losses, clock in zip((found.down, found.unknown), clocks[:2], strict=True):
                    for loss in losses:
                        if loss.cause not in ("overlap", "other_clock"):
                            assert loss.measured_ms == in_the_ledger(loss, stretches, clock.by_night) > 0, (
                                loss
                            )

    for rule in ("down", "left-out"):
        await db.execute("select gbe.change_setting('discontinued-time', $1)", rule)
        for number in (*aids, "line"):
            await explained(db, number, rng.randint(0, 2), rng.randint(2, 4))
        for day in await db.fetch("select * from gbe.day_sum where lighterrcorr = 0 and outareacorr = 0"):
            for field, measured_ms in (
                ("light-down", day["lighterrdur"]),
                ("off-position", day["outareadur"]),
            ):
                correction_ms = rng.choice([0, measured_ms, rng.randint(0, measured_ms)])
                query = "select gbe.correct($1, $2, $3, $4, 'Checked')"
                await db.execute(query, day["number"], day["date"], field, correction_ms)


def in_the_ledger(loss, stretches, by_night):
    """The time in the row's state that lies within any of its troubles."""
    fact, _, value = loss.state.replace("off_position", "location_out").partition("_")
    spans = [span for trouble in loss.troubles for span in trouble.spans]
    return sum(
        end - start
        for stretch in stretches
        if getattr(stretch.condition, fact) == value and not stretch.condition.absence
        if (fact == "location" and not by_night) or stretch.condition.in_service_hours
        for start, end in pairwise(
            sorted(
                {
                    *stretch[:2],
                    *(edge for span in spans for edge in span if stretch.start < edge < stretch.end),
                }
            )
        )
        if any(since <= start < until for since, until in spans)
    )
