from datetime import UTC, datetime, timedelta, timezone

from gbe.broadcast.warning_draft import draft_warning
from gbe.broadcast.warning_text import spell_position, spell_time
from gbe.faults.entering import add_fault, change_fault, end_fault, withdraw_fault
from gbe.sources.replay.replayer import replay
from gbe.tracking.recomputing import recompute
from tests.support import wire
from tests.support.daemon import add_controlled_aid
from tests.support.register import add_aid

MIDNIGHT = int(datetime(2026, 3, 2, tzinfo=UTC).timestamp())
STATION = "59-39.42N 024-52.28E"


def statement(draft):
    return draft.warning.splitlines()[-1]


def test_positions_and_times_are_spelt_as_in_real_warnings():
    assert spell_position(59.6, 24.6) == "59-36.00N 024-36.00E"
    assert spell_position(-5.999999, -0.0175) == "06-00.00S 000-01.05W"
    assert (
        spell_time(datetime(2026, 4, 1, 1, 5, 59, tzinfo=timezone(timedelta(hours=3)))) == "312205 UTC MAR 26"
    )


async def test_a_reported_fault_is_warned_of_and_cancelled_afterwards(gbe, database, db, connect_as):
    await add_aid(
        db, "1", name="Väike\nmadal", group="Muhu väin", floating=True, logged_since=datetime.now(UTC).date()
    )
    reader = await connect_as("gbe_reader")
    assert (await draft_warning(reader, "1"))[::2] == (None, False)

    other = await add_fault(db, "1", "other", "gulls nest on it")
    assert (await draft_warning(reader, "1")).warning is None
    ids = []
    for kind, words in [
        ("light-unreliable", "LIGHT UNRELIABLE"),
        ("off-station", "LIGHT UNRELIABLE AND OFF STATION"),
        ("unlit", "UNLIT AND OFF STATION"),
        ("racon", "UNLIT AND RACON INOPERATIVE AND OFF STATION"),
        ("missing", "MISSING"),
    ]:
        ids.append(await add_fault(db, "1", kind, "c"))
        await recompute(database)
        assert statement(await draft_warning(reader, "1")) == f"VAIKE MADAL BUOY {STATION} {words}."
    assert gbe("warning", "draft", "1").splitlines() == [
        "[SERIES] ____/__",
        "[SEA AREA].",
        "MUHU VAIN.",
        "CHART ____.",
        f"VAIKE MADAL BUOY {STATION} MISSING.",
    ]

    for fault_id in (other, *ids):
        await end_fault(db, fault_id, "c")
    assert gbe("warning", "draft", "1").splitlines()[-2:] == [
        f"1. VAIKE MADAL BUOY {STATION} RESTORED TO NORMAL.",
        "2. CANCEL [SERIES] ____/__ AND THIS MSG.",
    ]
    await withdraw_fault(db, await add_fault(db, "1", "damaged", "c"), "c")
    assert "WAS REPORTED IN ERROR" in (await draft_warning(reader, "1")).cancellation

    await db.execute("select gbe.discontinue('1', 'c')")
    assert statement(await draft_warning(reader, "1")).endswith("TEMPORARILY REMOVED.")
    await db.execute("select gbe.retire_aid('1')")
    assert (await draft_warning(reader, "1"))[:3] == (None, None, False)


async def test_a_warning_was_in_error_only_if_its_fault_was_withdrawn(database, db):
    now = datetime.now(UTC)

    def ago(hours):
        return (now - timedelta(hours=hours)).isoformat()

    async def in_error(number):
        """The draft must say the same before and after the figures are recomputed."""
        before = await draft_warning(db, number)
        await recompute(database)
        after = await draft_warning(db, number)
        assert (before.warning, after.warning, after.cancel_now) == (None, None, True)
        assert before.cancellation == after.cancellation
        return "WAS REPORTED IN ERROR" in after.cancellation

    faults = {}
    for number in ("kind", "times", "duplicate", "older", "moved", "false", "other"):
        await add_aid(db, number, light="always", floating=True, logged_since=now.date() - timedelta(3))
        if number != "other":
            faults[number] = await add_fault(db, number, "unlit", "c", began=ago(9))
    duplicate = await add_fault(db, "duplicate", "unlit", "c", began=ago(8))
    older = await add_fault(db, "older", "unlit", "c", began=ago(40), ended=ago(30))
    await recompute(database)

    await change_fault(db, faults["kind"], {"kind": "damaged", "ended": ago(5)}, "c")
    assert not await in_error("kind")
    await change_fault(db, faults["times"], {"began": ago(30), "ended": ago(20)}, "c")
    assert not await in_error("times")
    for number, withdrawn in (("duplicate", duplicate), ("older", older)):
        await end_fault(db, faults[number], "c", at=ago(5))
        await withdraw_fault(db, withdrawn, "c")
        assert not await in_error(number)
    await change_fault(db, faults["moved"], {"number": "other"}, "c")
    assert not await in_error("moved")
    await withdraw_fault(db, faults["false"], "c")
    assert await in_error("false")


async def test_what_was_measured_is_warned_of_but_never_a_doubted_fix(database, db, tmp_path):
    near, far, spoofed = "5939.5154,N,02452.2811,E", "5941.0000,N,02452.2811,E", "1000.0000,N,01000.0000,E"
    here = "5939.4154,N,02452.2811,E"
    # Reports at midnight, at 01:00 and at noon.
    timelines = {
        "1": [("1", "IN", here), ("F", "IN", here), ("0", "IN", here)],
        "2": [("1", "IN", here), ("1", "OUT", near), ("0", "OUT", near)],
        "3": [("1", "IN", here), ("1", "OUT", far), ("0", "OUT", spoofed)],
        "4": [("1", "IN", here), ("1", "OUT", spoofed), ("0", "OUT", spoofed)],
    }
    for number in timelines:
        await add_controlled_aid(db, number, name="Keri Buoy", light="night", floating=True, interval_s=3600)
    capture = tmp_path / "capture.nmea"
    capture.write_text(
        "".join(
            wire.captured(
                at, f"C{number}", wire.status(*reports[step][:2], at), wire.rmc(at, reports[step][2])
            )
            for step, at in enumerate((MIDNIGHT, MIDNIGHT + 3600, MIDNIGHT + 12 * 3600))
            for number, reports in timelines.items()
        )
    )
    async with database.connection() as connection:
        await replay(connection, [capture], None, False, lambda *_: None)
    await recompute(database)

    dark, dragged, adrift, fooled = [await draft_warning(db, number) for number in timelines]
    assert statement(dark) == f"KERI BUOY {STATION} UNLIT."
    assert "it has been silent since its report of 021200 UTC MAR 26" in dark.notes
    assert statement(dragged) == f"KERI BUOY {STATION} OFF STATION."
    assert statement(adrift) == (
        f"KERI BUOY {STATION} OFF STATION AND ADRIFT IN VICINITY 59-41.00N 024-52.28E AT 020100 UTC MAR 26."
    )
    assert fooled.warning is None
    assert any("doubted" in note for note in fooled.notes)
