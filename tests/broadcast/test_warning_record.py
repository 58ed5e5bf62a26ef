"""Warnings on record: their numbers, what they cover, when they fall out of date, and slips."""

import asyncio
import json
from datetime import UTC, datetime, timedelta

import asyncpg
import pytest

from gbe.broadcast.warning_draft import draft_warning
from gbe.broadcast.warning_lists import warning_named, warnings_due
from gbe.broadcast.warning_record import Sent, cancel_warning, correct_warning, issue_warning, replace_warning
from gbe.broadcast.warning_text import key_words
from gbe.errors import UserError
from gbe.faults.entering import add_fault, end_fault, withdraw_fault
from gbe.faults.kinds import KINDS
from gbe.sources.replay.replayer import replay
from gbe.tracking.recomputing import recompute
from tests.support import wire
from tests.support.daemon import add_controlled_aid
from tests.support.register import add_aid

NOW = datetime.now(UTC)
YY = f"{NOW:%y}"
BUOY = "KERI BUOY 59-39.42N 024-52.28E"
LOCAL = Sent(series="LOCAL")


def ago(hours):
    return (NOW - timedelta(hours=hours)).isoformat()


async def due(db):
    return {(row["number"], row["due"], row["reference"]) for row in await warnings_due(db)}


def test_every_kind_of_fault_but_other_has_key_words():
    assert [kind for kind in KINDS if not key_words({kind})] == ["other"]
    assert (key_words({"missing"}, floating=True), key_words({"missing"}, floating=False)) == (
        ["MISSING"],
        ["DESTROYED"],
    )
    assert key_words({"unlit", "damaged"}) == ["DAMAGED", "UNLIT"]


async def test_a_warning_follows_its_trouble_from_report_to_cancellation(database, db, connect_as):
    await add_aid(db, "1", name="Keri", floating=True, logged_since=NOW.date() - timedelta(9))
    operator = await connect_as("gbe_operator")
    with pytest.raises(UserError, match="give the text"):
        await issue_warning(operator, "1", LOCAL)
    unlit = await add_fault(db, "1", "unlit", "c", began=ago(9), reported=ago(8))
    await recompute(database)
    assert await due(operator) == {("1", "no warning", None)}

    first = await issue_warning(
        operator, "1", LOCAL._replace(warning_number=f"12/{YY}", at=ago(6), sea_area="Soome laht")
    )
    assert first["text"] == f"LOCAL 12/{YY}\nSOOME LAHT.\n{BUOY} UNLIT."
    assert (first["fault_ids"], first["alarm_ids"]) == (
        [unlit],
        [await db.fetchval("select id from gbe.alarms")],
    )
    assert await due(operator) == set()
    # A lesser trouble, or a duplicate, changes none of its words.
    dim = await add_fault(db, "1", "light-unreliable", "c", began=ago(5))
    assert await due(operator) == set()

    adrift = await add_fault(db, "1", "off-station", "c", began=ago(4), reported=ago(3))
    assert await due(operator) == {("1", "changed", f"LOCAL 12/{YY}")}
    replacing = f"1. {BUOY} UNLIT AND OFF STATION.\n2. CANCEL LOCAL 12/{YY}."
    assert (await draft_warning(operator, "1")).warning.endswith(replacing)
    second = await replace_warning(operator, first, Sent(at=ago(2)))
    assert (second["text"], await due(operator)) == (f"LOCAL 13/{YY}\nSOOME LAHT.\n{replacing}", set())
    with pytest.raises(asyncpg.RaiseError, match=f"not in force: it was replaced by LOCAL 13/{YY}"):
        await cancel_warning(operator, first, Sent())

    # "Restored" would be false while the trouble lasts, and the trouble is without a warning again.
    early = await cancel_warning(operator, second, Sent())
    assert ("RESTORED" in early["text"], await due(operator)) == (False, {("1", "no warning", None)})
    await correct_warning(operator, early["id"], {"withdrawn": True}, "Never sent")
    for fault_id in (unlit, dim, adrift):
        await end_fault(db, fault_id, "c")
    for _ in ("before the ledger has seen it", "and after"):
        assert await due(operator) == {("1", "ended", f"LOCAL 13/{YY}")}
        await recompute(database)
    draft, ending = (
        await draft_warning(operator, "1"),
        f"RESTORED TO NORMAL.\n2. CANCEL LOCAL 13/{YY} AND THIS MSG.",
    )
    assert draft.cancel_now
    assert draft.cancellation.endswith(ending)
    last = await cancel_warning(operator, second, Sent())
    assert (last["reference"], last["text"].endswith(ending)) == (f"LOCAL 15/{YY}", True)
    assert ((await draft_warning(operator, "1")).cancel_now, await due(operator)) == (False, set())
    with pytest.raises(asyncpg.RaiseError, match="not in force"):
        await correct_warning(operator, early["id"], {"withdrawn": False}, "It was")

    unwarned = await add_fault(db, "1", "racon", "c", began=ago(30), ended=ago(20), reported=ago(29))
    delays = dict(await operator.fetch("select fault_id, delay_ms / 3600000 from gbe.time_to_warn"))
    assert delays == {unlit: 2, dim: 0, adrift: 1, unwarned: None}
    late = await issue_warning(operator, "1", LOCAL._replace(at=ago(25)))
    assert (late["troubles"], late["fault_ids"]) == (["racon"], [unwarned])


async def test_a_cancellation_says_how_the_trouble_ended(db):
    for number, ending, words in [
        ("false", None, "WAS REPORTED IN ERROR"),
        ("retired", "select gbe.retire_aid('retired')", "PERMANENTLY REMOVED"),
    ]:
        await add_aid(db, number)
        fault = await add_fault(db, number, "missing", "c", began=ago(1))
        warning = await issue_warning(db, number, LOCAL)
        assert warning["text"].endswith(" DESTROYED.")
        await (db.execute(ending) if ending else withdraw_fault(db, fault, "c"))
        draft = await draft_warning(db, number)
        assert draft.cancel_now
        assert draft.cancellation.endswith(f"{words}.\n2. CANCEL {warning['reference']} AND THIS MSG.")


async def test_measured_trouble_is_covered_and_silence_does_not_end_it(database, db, tmp_path):
    await add_controlled_aid(db, "1", light="always", interval_s=600)
    began = int(NOW.timestamp()) - 7200

    async def says(at, flashers):
        capture = tmp_path / "capture.nmea"
        capture.write_text(wire.captured(at, "C1", wire.status(flashers, at=at)))
        async with database.connection() as connection:
            await replay(connection, [capture])
        await recompute(database)

    await says(began, "F")
    warning = await issue_warning(db, "1", LOCAL)
    alarm_id = await db.fetchval("select id from gbe.alarms where kind = 'light_down'")
    assert (warning["troubles"], warning["alarm_ids"], await due(db)) == (["unlit"], [alarm_id], set())
    await says(began + 1800, "1")
    assert await due(db) == {("1", "ended", warning["reference"])}
    again = await issue_warning(db, "1", Sent(series="COASTAL", alarm_ids=[alarm_id]))
    assert again["troubles"] == ["unlit"]


async def test_a_warning_is_out_of_date_when_its_buoy_breaks_adrift_but_not_when_heel_ends_at_dawn(
    database, db, tmp_path
):
    await add_controlled_aid(db, "1", name="Keri", light="night", floating=True, interval_s=3600)
    midnight = int(datetime(2026, 3, 2, tzinfo=UTC).timestamp())

    async def says(hour, flashers, north, heel):
        at, capture = midnight + hour * 3600, tmp_path / "capture.nmea"
        said = wire.status(flashers, "IN" if north == "39.4154" else "OUT", at, heel=heel)
        capture.write_text(wire.captured(at, "C1", said, wire.rmc(at, f"59{north},N,02452.2811,E")))
        async with database.connection() as connection:
            await replay(connection, [capture])
        await recompute(database)

    await says(3, "1", "39.4154", "1")
    heeling = await issue_warning(db, "1", LOCAL)
    assert heeling["text"].endswith(f"{BUOY} LIGHT UNRELIABLE.")
    await says(6, "0", "39.4154", "1")
    assert await due(db) == set()
    await says(7, "0", "39.5154", "0")
    dragged = await replace_warning(db, heeling, Sent())
    assert (dragged["troubles"], await due(db)) == (["off-station"], set())
    await says(8, "0", "41.0000", "0")
    assert await due(db) == {("1", "changed", dragged["reference"])}
    assert "AND ADRIFT IN VICINITY 59-41.00N" in (await replace_warning(db, dragged, Sent()))["text"]


async def test_a_number_is_never_used_twice_and_a_slip_can_be_put_right(database, db, connect_as):
    for number in "12":
        await add_aid(db, number)

    async def issue(**given):
        async with database.connection() as connection, connection.transaction():
            warning = await issue_warning(
                connection, "1", LOCAL._replace(**{"text": "[SERIES] ____/__\nWORKS."} | given)
            )
            await asyncio.sleep(0.02)
            return warning

    assert sorted(one["serial"] for one in await asyncio.gather(*(issue() for _ in range(4)))) == [1, 2, 3, 4]
    for given, cause in [
        ({"warning_number": f"004/{YY}", "series": " local "}, "already on record"),
        ({"warning_number": f"0/{YY}"}, "not like 12/26"),
        ({"warning_number": "5/99"}, "cannot have been sent"),
        ({"series": "../x"}, "not a name"),
        ({"at": ago(-1)}, "in the future"),
        ({"text": f"LOCAL 9/{YY}\nWORKS."}, f"headed LOCAL 9/{YY}"),
        ({"fault_ids": [7]}, "has no fault 7"),
    ]:
        with pytest.raises(asyncpg.RaiseError, match=cause):
            await issue(**given)

    slip = await issue(warning_number=f"7/{YY}")
    corrected = await correct_warning(db, slip["id"], {"warning_number": f"5/{YY}"}, "A slip")
    assert corrected["text"] == f"LOCAL 5/{YY}\nWORKS."
    await correct_warning(db, (await issue())["id"], {"withdrawn": True}, "Never sent")
    # 6 is withdrawn, and 7 may have been published.
    assert (await issue())["serial"] == 8
    moved = await correct_warning(db, slip["id"], {"number": "2", "text": "OTHER WORKS."}, "Wrong aid")
    assert (await warning_named(db, "2"))["id"] == (await warning_named(db, f"5/{YY}"))["id"] == moved["id"]
    with pytest.raises(UserError, match="could be LOCAL 1/"):
        await warning_named(db, "1")
    with pytest.raises(asyncpg.RaiseError, match="cannot be changed"):
        await db.execute("delete from gbe_store.warning_change")
    with pytest.raises(asyncpg.InsufficientPrivilegeError):
        await issue_warning(await connect_as("gbe_reader"), "1", LOCAL._replace(text="X"))


async def test_the_commands(gbe, db, tmp_path):
    await add_aid(db, "1", name="Keri", floating=True)
    fault = await add_fault(db, "1", "unlit", "c")
    assert "no warning" in gbe("warning", "due")
    issued = gbe("warning", "issue", "1", "--series", "LOCAL", "--warning-number", f"12/{YY}")
    assert issued.splitlines() == [f"LOCAL 12/{YY}", f"{BUOY} UNLIT."]
    assert (
        gbe("warning", "draft", "1", "--cancellation").strip().endswith(f"CANCEL LOCAL 12/{YY} AND THIS MSG.")
    )
    (tmp_path / "text").write_bytes("\ufeffÕIGE\r\nTEKST\r\n".encode())
    gbe("warning", "replace", "LOCAL", f"12/{YY}", "--text-file", tmp_path / "text")
    gbe(
        "warning",
        "correct",
        f"13/{YY}",
        "--warning-number",
        f"14/{YY}",
        "--fault",
        str(fault),
        "--comment",
        "Slip",
    )
    gbe("warning", "cancel", "1")
    gbe("warning", "withdraw", f"15/{YY}", "--comment", "Never sent")
    [listed] = json.loads(gbe("warning", "list", "--in-force", "--format", "json"))
    assert (listed["reference"], listed["text"]) == (f"LOCAL 14/{YY}", "ÕIGE\nTEKST")
    assert f"LOCAL 13/{YY} → LOCAL 14/{YY}" in gbe("warning", "trail", "1", "--format", "csv")
    gbe("warning", "export", "--format", "s124", "-o", tmp_path / "out")
    names = sorted(path.name for path in (tmp_path / "out").iterdir())
    assert names == [f"124XX00LOCAL_{ending}.gml" for ending in (f"20{YY}_0012", f"20{YY}_0014", "IN_FORCE")]
