import json
from datetime import UTC, date, datetime, timedelta

import asyncpg
import pytest

from gbe.errors import UserError
from gbe.faults.entering import add_fault, change_fault, end_fault, withdraw_fault
from gbe.faults.kinds import KINDS
from gbe.faults.listing import find_fault, notes_on, trail
from gbe.runtime.tables import named
from tests.support.register import add_aid

REFUSED = (UserError, asyncpg.RaiseError)


async def test_an_operator_keeps_a_fault_and_the_trail_says_who_changed_what(db, connect_as):
    await db.execute("select gbe.set_time_zone('Europe/Tallinn')")
    await add_aid(db, "1")
    await add_aid(db, "2")
    operator, reader = await connect_as("gbe_operator"), await connect_as("gbe_reader")
    fault_id = await add_fault(operator, "1", "Light Unreliable", "dim", began="2025-07-01 03:00:00.123999")
    fault = await find_fault(reader, fault_id)
    assert fault["began"] == datetime(2025, 7, 1, 0, 0, 0, 123_000, UTC)
    assert abs(fault["reported"] - datetime.now(UTC)) < timedelta(minutes=5)
    assert (fault["kind"], fault["state"], fault["entered_by"]) == (
        "light-unreliable",
        "open",
        "gbe_operator_login",
    )

    await end_fault(operator, fault_id, "new lamp", at="2025-07-02T00:00Z")
    await change_fault(operator, fault_id, {"number": "2", "kind": "DESTROYED", "ended": ""}, "misheard")
    await withdraw_fault(operator, fault_id, "it was there")
    await operator.execute(
        """select gbe.change_fault($1, '{"withdrawn": false, "ended": "2025-07-03 03:00"}', 'it was not')""",
        fault_id,
    )
    entries = named(await trail(reader, fault_id))[::-1]
    assert {entry["author"] for entry in entries} == {"gbe_operator_login"}
    assert [(entry["action"], entry["changes"], entry["comment"]) for entry in entries[1:]] == [
        ("ended", "ended: none → 2025-07-02 03:00:00+03:00", "new lamp"),
        (
            "changed",
            "number: 1 → 2; kind: light-unreliable → missing; ended: 2025-07-02 03:00:00+03:00 → none",
            "misheard",
        ),
        ("withdrawn", "withdrawn: no → yes", "it was there"),
        ("restored", "ended: none → 2025-07-03 03:00:00+03:00; withdrawn: yes → no", "it was not"),
    ]
    added = await reader.fetchval("select after from gbe.fault_changes where action = 'added'")
    assert json.loads(added)["began"] == "2025-07-01T00:00:00.123+00:00"
    assert await operator.fetchval("show timezone") == await reader.fetchval("show timezone")

    with pytest.raises(asyncpg.InsufficientPrivilegeError):
        await add_fault(reader, "1", "unlit", "dark")
    with pytest.raises(asyncpg.InsufficientPrivilegeError):
        await operator.execute("update gbe_store.fault set withdrawn = true")
    with pytest.raises(asyncpg.RaiseError, match="cannot be changed"):
        await db.execute("delete from gbe_store.fault_change")


async def test_what_cannot_be_true_is_refused_with_its_cause(db):
    await add_aid(db, "1")
    await add_aid(db, "2")
    await db.execute("select gbe.add_leading_line('L', array['1', '2'])")
    for changes, cause in [
        ({"number": "9"}, "no aid numbered '9'"),
        ({"number": "L"}, "is a leading line"),
        ({"kind": "dark-ish"}, "kind: 'dark-ish' is not one of unlit, "),
        ({"comment": " "}, "a comment is required"),
        ({"began": "2999-01-01"}, "began: 2999-01-01 00:00:00.00 is in the future$"),
        ({"began": "9999-12-31T23:00-05:00"}, "began: .* is in the future"),
        ({"began": "1969-12-31"}, "began: .* is before 1970"),
        ({"began": "yesterday"}, "began: 'yesterday' is not an ISO 8601 time"),
        ({"ended": "2999-01-01"}, "ended: .* is in the future"),
        ({"reported": "2999-01-01"}, "reported: .* is in the future"),
        ({"ended": "2025-01-01"}, "ended: 2025-01-01 .* is before the fault began, at 2025-01-02"),
        ({"reported": "2025-01-01"}, "reported: .* is before the fault began"),
        ({"last_seen_working": "2025-01-03"}, "last_seen_working: .* is after the fault began"),
        ({"began": None, "ended": "2025-01-03"}, "cannot begin now"),
    ]:
        with pytest.raises(REFUSED, match=cause):
            await add_fault(
                db, **{"number": "1", "kind": "unlit", "comment": "c", "began": "2025-01-02"} | changes
            )
    assert await db.fetchval("select count(*) from gbe.faults") == 0

    over = await add_fault(db, "1", "unlit", "c", began="2025-01-02", ended="2025-01-03")
    false = await add_fault(db, "1", "unlit", "c")
    await withdraw_fault(db, false, "c")
    for attempt, cause in [
        (end_fault(db, 99, "c"), "there is no fault 99"),
        (end_fault(db, over, "c"), "has already ended"),
        (end_fault(db, false, "c"), "is withdrawn"),
        (withdraw_fault(db, false, "c"), "already withdrawn"),
        (change_fault(db, over, {"began": "2025-01-04"}, "c"), "ended: .* is before the fault began"),
        (change_fault(db, over, {"began": ""}, "c"), "began: a time is required"),
        (change_fault(db, over, {"kind": "unlit"}, "c"), "changes nothing"),
        (change_fault(db, over, {"aton_id": "2"}, "c"), "'aton_id' cannot be changed"),
    ]:
        with pytest.raises(REFUSED, match=cause):
            await attempt


async def test_a_fault_that_changes_no_figure_says_why(db):
    assert tuple(await db.fetchval("select array_agg(kind) from gbe.fault_kinds")) == KINDS
    logged = {"logged_since": date(2025, 1, 1)}
    await add_aid(db, "bare")
    await add_aid(db, "light", **logged)
    await add_aid(db, "pole", light="none", **logged)
    await add_aid(db, "lifted", **logged)
    await db.execute("select gbe.discontinue('lifted', 'ice', '2025-01-15', seasonal => true)")
    for number, kind, began, ended, cause in [
        ("light", "unlit", "2025-02-01", "2025-02-02", None),
        ("light", "missing", "2024-12-01", "2025-01-02", None),
        ("lifted", "unlit", "2025-01-10", "2025-02-02", None),
        ("bare", "unlit", "2025-02-01", None, "aid bare has no telemetry and no logged_since"),
        (
            "light",
            "unlit",
            "2024-12-01",
            "2025-01-01",
            "it ended before 2025-01-01, the logged_since of aid light",
        ),
        ("light", "off-station", "2025-02-01", None, "aid light is fixed, so it has no location figure"),
        ("pole", "unlit", "2025-02-01", None, "aid pole has no light"),
        ("light", "racon", "2025-02-01", None, "the register gives aid light no racon"),
        ("light", "damaged", "2025-02-01", None, "the kind damaged is only recorded"),
        ("light", "unlit", "2025-03-01", "2025-03-01", "it ended at the moment that it began"),
        ("lifted", "unlit", "2025-02-01", None, "aid lifted was out of service"),
    ]:
        notes = await notes_on(db, await add_fault(db, number, kind, "c", began=began, ended=ended))
        assert notes == [f"it changes no figure: {cause}"] * bool(cause)

    first, second = [await add_fault(db, "light", "unlit", "c") for _ in range(2)]
    await end_fault(db, second, "c")
    assert f"fault {first} of the same aid and kind is still open" in await notes_on(db, second)


async def test_days_whose_journal_is_gone_are_named_and_marked_for_review(db):
    aton_id = await add_aid(db, "1", light="always", logged_since=date(2025, 1, 1))
    await db.execute(
        f"""update gbe_store.setting set journal_floor = '2025-01-08Z';
            insert into gbe_store.day (aton_id, date, monitored_ms, service_ms, logged_ms)
            select {aton_id}, date '2024-12-31' + n, 86400000, 86400000, case when n < 3 then 86400000 else 0 end
            from generate_series(1, 10) n"""
    )

    async def marked():
        days = await db.fetch(
            "update gbe_store.day set needs_review = false where needs_review returning date"
        )
        return sorted(day.day for (day,) in days)

    fault_id = await add_fault(db, "1", "unlit", "c", began="2025-01-02 12:00", ended="2025-01-05")
    assert await notes_on(db, fault_id) == [
        "2 days from 2025-01-03 to 2025-01-04 keep their stored figures, because their journal is gone. "
        "They are marked for review: enter the time by hand, as a correction"
    ]
    await db.execute("select gbe.confirm_corrections('1', '2025-01-03', 'seen')")
    assert (await notes_on(db, fault_id))[0].startswith("2025-01-04 keeps its stored figures")
    assert await marked() == [4]
    for columns, days in [
        ({"ended": ""}, [5, 6, 7]),
        ({"ended": "2025-01-09"}, []),
        ({"kind": "missing", "source": "pilot"}, []),
        ({"withdrawn": True}, [3, 4, 5, 6, 7]),
    ]:
        await change_fault(db, fault_id, columns, "c")
        assert await marked() == days, columns
    await add_fault(db, "1", "damaged", "c", began="2025-01-04")
    assert await marked() == []
