"""Signing a year off, and what the report says once its record has changed."""

import asyncio
import json
from datetime import UTC, date, datetime

import asyncpg
import pytest

from gbe.faults.entering import add_fault, change_fault, end_fault, withdraw_fault
from gbe.figures import corrections
from gbe.figures import yearly_sign_off as sign_off
from gbe.sources.replay.replayer import replay
from gbe.tracking.recomputing import recompute
from tests.figures.days import HOUR
from tests.support import wire
from tests.support.daemon import add_controlled_aid
from tests.support.register import add_aid

YEAR = datetime.now(UTC).year - 1
DAYS = (date(YEAR + 1, 1, 1) - date(YEAR, 1, 1)).days


@pytest.fixture
async def fleet(database, db):
    """Two lights that burn all day and have a complete fault log. A was dark for a day. Returns that fault."""
    for number in "AB":
        await add_aid(db, number, light="always", category=2, logged_since=date(YEAR, 1, 1))
    fault = await add_fault(db, "A", "unlit", "Dark", began=f"{YEAR}-03-01", ended=f"{YEAR}-03-02")
    await recompute(database)
    return fault


def overall(comparison, name):
    [row] = [r for r in comparison.figures if (r["name"], r["function"]) == (name, "overall")]
    return row


def listed(comparison):
    return [
        (c["kind"], c["numbers"], f"{c['first_day']:%m-%d}", f"{c['last_day']:%m-%d}")
        for c in comparison.changes
    ]


async def test_the_report_gives_the_signed_figure_todays_and_each_change_between(
    gbe, database, db, fleet, tmp_path
):
    await add_controlled_aid(db, "C", light="always", interval_s=3600)
    still_open = await add_fault(db, "B", "damaged", "Rust", began=f"{YEAR}-02-01")
    await corrections.correct(db, "A", date(YEAR, 3, 1), "light-down", HOUR, "Lit until one")
    await change_fault(db, fleet, {"began": f"{YEAR}-03-01 00:30"}, "By the log")

    assert "Answer y, or give --yes" in gbe.refusal("sign-off", YEAR)
    shown = gbe("sign-off", YEAR, "--comment", "IALA return", input="y\n")
    for concern in (
        f"A: {YEAR}-03-01 is marked for review",
        f"B: fault {still_open} (damaged) has been open since",
        "C: it had no telemetry",
    ):
        assert shown.index(concern) < shown.index("is signed off")
    untouched = await sign_off.compare_year(db, YEAR)
    assert (untouched.moved, untouched.changes, len(untouched.concerns)) == ([], [], 3)
    assert overall(untouched, "A")["signed_availability"] == pytest.approx(1 - 22.5 / 24 / DAYS)

    # None of these bears on the signed year.
    await end_fault(db, still_open, "Painted")
    await add_fault(db, "B", "unlit", "Dark now")
    await change_fault(db, fleet, {"source": "A pilot"}, "Forgotten")
    # Each of these does.
    await add_fault(db, "B", "unlit", "From the pilots' log", began=f"{YEAR}-06-01", ended=f"{YEAR}-06-11")
    await change_fault(db, fleet, {"ended": f"{YEAR}-03-03"}, "A day longer")
    await corrections.drop(db, "A", date(YEAR, 3, 1), "It was dark")
    noon = int(datetime(YEAR, 8, 1, 12, tzinfo=UTC).timestamp())
    capture = tmp_path / "capture.nmea"
    capture.write_text(
        "".join(wire.captured(at, "CC", wire.status("F", "IN", at)) for at in (noon, noon + 1800))
    )
    await replay(db, [capture], None, False, lambda *_: None)
    await recompute(database)

    changed = await sign_off.compare_year(db, YEAR)
    assert listed(changed) == [
        ("fault", ["B"], "06-01", "06-10"),
        ("fault", ["A"], "03-02", "03-02"),
        ("correction", ["A"], "03-01", "03-01"),
        ("late report", ["C"], "08-01", "08-01"),
    ]
    assert (
        changed.changes[1]["what"]
        == f"fault {fleet} changed (ended: {YEAR}-03-02 00:00 → {YEAR}-03-03 00:00)"
    )
    b, c = overall(changed, "B"), overall(changed, "C")
    assert (b["signed_availability"], b["signed_verdict"], b["verdict"]) == (1, "met", "missed")
    assert b["availability"] == pytest.approx(1 - 10 / DAYS)
    assert (c["signed_availability"], c["availability"], changed.unexplained) == (None, 0, [])
    assert {row["function"] for row in changed.moved if row["number"] == "B"} == {"overall", "light"}

    await db.execute("select gbe.change_setting('discontinued-time', 'down')")
    report = " ".join(gbe("report", "B", "--from", YEAR, "--to", YEAR).split())
    assert ": IALA return Discontinued time was left out" in report and "B 100.00 100.00 met 97.2" in report
    assert "From the pilots' log" in report and "discontinued-time: left-out → down" in report
    assert "A day longer" not in report
    assert [row["kind"] for row in gbe.rows("sign-off", "changes", YEAR)][-2:] == ["late report", "rule"]


async def test_changes_of_the_register_and_of_time_out_of_service_are_listed(database, db, fleet):
    await sign_off.sign(db, YEAR)
    midsummer, autumn, winter = (datetime(YEAR, month, 1, tzinfo=UTC) for month in (7, 10, 11))
    # A change that holds from today bears on no signed day, and nor does an aid that has no past.
    await db.execute("""select gbe.change_aid('A', '{"category": "3"}')""")
    await add_aid(db, "new")
    await db.execute("""select gbe.enter_aid_at('B', '{"category": "1"}', $1)""", midsummer)
    await db.execute("select gbe.add_out_of_service('A', 'seasonal', $1, $2, 'Lifted')", autumn, winter)
    await add_aid(db, "forgotten", light="always", logged_since=date(YEAR, 12, 1))
    await recompute(database)

    changed = await sign_off.compare_year(db, YEAR)
    assert listed(changed) == [
        ("register", ["B"], "07-01", "12-31"),
        ("out of service", ["A"], "10-01", "10-31"),
        ("new aid", ["forgotten"], "12-01", "12-31"),
    ]
    assert changed.changes[0]["what"] == "entry changed (category: 2 → 1)"
    assert [overall(changed, "B")[name] for name in ("signed_category", "category", "moved")] == [2, 1, True]
    assert (overall(changed, "A")["category"], changed.unexplained) == (2, [])


async def test_the_signer_is_told_if_the_daemon_stopped_before_the_year_ended(db, fleet):
    run = "insert into gbe_store.run values (default, 'one', $1, $1, true)"
    await db.execute(run, datetime(YEAR, 12, 30, 18, tzinfo=UTC))
    [concern] = (await sign_off.preview(db, YEAR)).concerns
    assert concern["concern"] == "not counted" and f"{YEAR}-12-30 at 18:00" in concern["what"]
    await db.execute(run, datetime(YEAR + 1, 1, 1, 1, tzinfo=UTC))
    assert (await sign_off.preview(db, YEAR)).concerns == []


async def test_a_move_that_no_trail_explains_is_named(db, fleet):
    await sign_off.sign(db, YEAR)
    await db.execute("update gbe_store.day set light_down_ms = 0 where light_down_ms > 0")
    assert (await sign_off.compare_year(db, YEAR)).unexplained == ["A"]
    await db.execute("update gbe_store.applied_file set program_version = '0.0.1', applied_at = now()")
    assert [change["what"] for change in (await sign_off.compare_year(db, YEAR)).changes] == [
        "GBE was upgraded to 0.0.1"
    ]


async def test_a_year_is_signed_once_and_only_as_it_was_seen(database, db, fleet, connect_as):
    one, other, reader = [await connect_as(f"gbe_{role}") for role in ("operator", "admin", "reader")]

    async def refused(cause, year=YEAR, *comment, **options):
        with pytest.raises(asyncpg.RaiseError, match=cause):
            await sign_off.sign(one, year, *comment, **options)

    await refused("is not over", YEAR + 1)
    await refused("no figures", YEAR - 1)
    await refused("none to replace", replaces=1)
    seen = await sign_off.preview(reader, YEAR)
    with pytest.raises(asyncpg.InsufficientPrivilegeError):
        await sign_off.sign(reader, YEAR)
    await withdraw_fault(db, fleet, "False")
    await refused("has yet to reach the figures")
    await recompute(database)
    await refused("have changed since you saw them", fingerprint=seen.fingerprint)

    # A change that is made before the signature, and committed after it, lies between the two figures.
    async with db.transaction():
        await corrections.correct(db, "B", date(YEAR, 5, 5), "light-down", -HOUR, "Seen dark")
        async with one.transaction():
            first = await sign_off.sign(
                one, YEAR, fingerprint=(await sign_off.preview(one, YEAR)).fingerprint
            )
            second = asyncio.create_task(sign_off.sign(other, YEAR))
            await asyncio.wait([second], timeout=0.2)
    with pytest.raises(asyncpg.RaiseError, match="already signed by gbe_operator_login"):
        await second
    assert listed(await sign_off.compare_year(reader, YEAR)) == [("correction", ["B"], "05-05", "05-05")]

    await refused("a comment is required", replaces=first)
    again = await sign_off.sign(other, YEAR, "With the correction", replaces=first)
    await refused(f"as signature {again}", YEAR, "With the correction", replaces=first)
    assert (await sign_off.compare_year(reader, YEAR))[2] == []
    assert [row["state"] for row in (await sign_off.signatures(reader)).rows] == ["in force", "replaced"]
    await sign_off.withdraw(one, again, "Too early")
    with pytest.raises(asyncpg.RaiseError, match="already withdrawn"):
        await sign_off.withdraw(one, again, "Too early")
    in_force = await sign_off.in_force(reader, YEAR)
    assert (in_force["id"], json.loads(in_force["rules"])["targets"]) == (
        first,
        {"1": 0.998, "2": 0.99, "3": 0.97},
    )
    with pytest.raises(asyncpg.RaiseError, match="cannot be changed"):
        await db.execute("update gbe_store.signed_figure set availability = 1")


async def test_a_change_to_an_earlier_year_bears_on_the_signed_three_years(database, db):
    await add_aid(db, "A", light="always", category=1, logged_since=date(YEAR - 2, 12, 1))
    await recompute(database)
    await sign_off.sign(db, YEAR)
    await add_fault(db, "A", "unlit", "Found late", began=f"{YEAR - 2}-12-10", ended=f"{YEAR - 2}-12-20")
    await recompute(database)
    changed = await sign_off.compare_year(db, YEAR)
    assert listed(changed) == [("fault", ["A"], "12-10", "12-19")]
    assert [
        (sign_off.title_of(row), row["verdict"]) for row in changed.moved if row["kind"] == "category"
    ] == [
        ("Category 1, three years", "missed"),
        ("Category 1, Light, three years", "missed"),
    ]
