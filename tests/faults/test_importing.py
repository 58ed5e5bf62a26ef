import json
from datetime import date
from pathlib import Path

import asyncpg
import pytest

from gbe.errors import UserError
from gbe.faults.entering import add_fault, change_fault, end_fault, withdraw_fault
from gbe.faults.listing import FaultSearch, matching_faults
from gbe.runtime.tables import WRITERS
from gbe.tables.plan import BadRows
from tests.support.register import add_aid

SAMPLES = Path(__file__).with_name("samples")


async def add_aids(db, *numbers):
    for number in numbers:
        await add_aid(db, number, floating=True, logged_since=date(2019, 1, 1))


def actions(result):
    return " ".join(outcome.action for outcome in result.plan.outcomes)


async def test_without_ids_nothing_doubles_and_what_was_changed_by_hand_stays(
    db, connect_as, load_log, logged
):
    await add_aids(db, "1", "697.1")
    log = "Number;Kind;Began;Ended\n1;UNLIT;1.3.2025;\n697,1;Light  Unreliable & off_station;2.3.2025;open\n"
    operator = await connect_as("gbe_operator")
    assert actions(await load_log(log, dry_run=True, connection=operator)) == "add add add"
    assert await logged() == []
    assert (await load_log(log, connection=operator)).notes == [
        "new faults that are open, and so raise alarms: 3"
    ]
    assert await logged("id, reported, entered_by") == [f"{n} gbe_operator_login" for n in (1, 2, 3)]

    await change_fault(db, 1, {"began": "2025-02-27", "kind": "missing"}, "the pilot saw it earlier")
    await withdraw_fault(db, 2, "it was fine")
    await end_fault(db, 3, "towed back", at="2025-03-09")
    again = await load_log(log + "1;unlit;1.3.2025;\n")
    assert actions(again) == "keep keep keep keep"
    assert set(again.plan.warnings()) == {
        "line 2, column kind: fault 1 was changed by hand, and stays so",
        "line 2, column began: fault 1 was changed by hand, and stays so",
        "line 4: it repeats line 2",
    }
    assert actions(await load_log(log.replace("1.3.2025;", "1.3.2025;5.3.2025"))) == "change keep keep"
    assert "fault 1 stays ended" in " ".join((await load_log(log)).plan.warnings())
    assert await logged() == [
        "1 missing 2025-02-27 2025-03-05 ended",
        "697.1 light-unreliable 2025-03-02 withdrawn",
        "697.1 off-station 2025-03-02 2025-03-09 ended",
    ]
    moved = await load_log("number,kind,began\n697.1,off-station,2025-03-03", similar_rows="new")
    assert "it overlaps fault 3, which is not in this file" in moved.plan.warnings()[0]
    await load_log(log, cleared=["ended"])
    assert (await logged())[0] == "1 missing 2025-02-27 open"


async def test_a_newer_export_changes_a_fault_by_its_id(db, load_log, logged):
    await add_aids(db, "1", "2")
    await add_fault(db, "2", "racon", "typed in before the export came", began="2025-01-05")
    heading = "id,number,kind,began,ended,false alarm\n"
    await load_log(
        heading
        + "a,1,unlit,2025-01-01,,\nb,1,unlit,2025-01-01,,\nc,2,racon,2025-01-05,,\nd,1,other,2025-01-07,,"
    )
    newer = "a,1,missing,2024-12-30,2025-01-02,\nb,1,unlit,2025-01-01,2024-01-01,yes\n"
    newer += "c,2,racon,2025-01-04,,\nd,2,other,2025-01-07,,"
    assert actions(await load_log(heading + newer)) == "change change change change"
    assert actions(await load_log(heading + newer)) == "keep keep keep keep"
    # Next year's sheet begins its ids anew.
    assert actions(await load_log(heading + "a,2,unlit,2026-01-01,2026-01-02,")) == "add"
    assert (
        actions(await load_log(heading + "7,1,other,2026-01-01,,\n7.0,1.0,other,2026-01-01,,")) == "add keep"
    )
    assert await logged() == [
        "2 racon 2025-01-04 open",
        "1 missing 2024-12-30 2025-01-02 ended",
        "1 unlit 2025-01-01 withdrawn",
        "2 other 2025-01-07 open",
        "2 unlit 2026-01-01 2026-01-02 ended",
        "1 other 2026-01-01 open",
    ]
    trail = await db.fetch("select action, comment from gbe.fault_changes where fault_id = 3 order by id")
    assert list(map(tuple, trail)) == [("added", "Imported from log"), ("withdrawn", "Imported from log")]


async def test_gbes_own_list_reads_back_as_it_was(db, load_log, logged):
    await db.execute("select gbe.set_time_zone('Europe/Tallinn')")
    await add_aids(db, "007")
    await load_log("id,number,kind,began\n2,007,unlit,2025-01-01 10:00:00.123\n1,007,unlit,2025-02-01")
    await withdraw_fault(db, await add_fault(db, "007", "damaged", "=1+1", source="-pilot"), "c")
    table = await matching_faults(db, FaultSearch())
    for write in (WRITERS["csv"], WRITERS["xlsx"], WRITERS["json"]):
        assert actions(await load_log(write(table))) == "keep keep keep"


async def test_bad_rows_are_named_and_nothing_is_stored(db, load_log, logged):
    await add_aids(db, "1")
    rows = {
        "9,unlit,2025-01-01,": "column number: there is no aid numbered '9'",
        ",unlit,2025-01-01,": "column number: a number is required",
        "1,dim,2025-01-01,": "column kind: 'dim' is not one of unlit,",
        "1,,2025-01-01,": "column kind: a kind is required",
        "1,unlit,,": "column began: a time is required",
        "1,unlit,01/02/2025,": "column began: '01/02/2025' does not show which part is the day",
        "1,unlit,0001-01-01T00:00+05:00,": "column began: '0001-01-01T00:00+05:00' is not a time",
        "1,unlit,2999-01-01,": "column began: 2999-01-01 00:00:00+00 is in the future",
        "1,unlit,2025-01-02,2025-01-01": "column ended: 2025-01-01 00:00:00+00 is before the fault began",
        "1,unlit,2025-01-03,soon": "column ended: 'soon' is not",
        "1,racon,2025-01-04,2025-01-05": "line 2 has the same aid, kind and beginning, but other values",
    }
    log = "\n".join(["number,kind,began,ended", "1,racon,2025-01-04,", *rows])
    with pytest.raises(BadRows) as refusal:
        await load_log(log)
    for problem, cause in zip(refusal.value.plan.problems(), rows.values(), strict=True):
        assert cause in problem
    assert await logged() == []
    await load_log(log, skip_bad=True)
    assert await logged() == ["1 racon 2025-01-04 open"]

    with pytest.raises(UserError, match="no column began; name one with --map began=HEADING"):
        await load_log("number,kind,when\n1,unlit,2025-01-01")
    with pytest.raises(asyncpg.RaiseError, match="entry 1, column endde: is not a column"):
        entry = {"number": "1", "kind": "unlit", "began": "2025-01-01", "endde": "2025-01-02"}
        await db.execute("select gbe.import_faults($1)", json.dumps([entry]))


async def test_it_says_what_cannot_reach_the_figures(db, load_log):
    await add_aid(db, "bare")
    aton_id = await add_aid(db, "old", logged_since=date(2024, 1, 1))
    await db.execute(
        f"""update gbe_store.setting set journal_floor = '2025-02-01Z';
            insert into gbe_store.day (aton_id, date, monitored_ms, service_ms)
            values ({aton_id}, '2025-01-02', 9, 9)"""
    )
    plan, notes = await load_log("number,kind,began\nbare,unlit,2025-01-01\nold,unlit,2025-01-01")
    assert plan.warnings() == [
        "line 2, column kind: it changes no figure: aid bare has no telemetry and no logged_since"
    ]
    assert "journal is gone: 1, from 2025-01-02 to 2025-01-02." in notes[0]
    assert await db.fetchval("select needs_review from gbe_store.day")


async def test_digitraffic(db, load_log, logged):
    await add_aids(db, "990001", "990002", "990003", "990004")
    sample = (SAMPLES / "digitraffic-faults.geojson").read_text()
    with pytest.raises(UserError, match="the file fits --preset digitraffic"):
        await load_log(sample)
    await load_log(sample, "digitraffic")
    newer = json.loads(sample)
    newer["features"][0]["properties"] |= {"state": "Repaired", "fixed_timestamp": "2026-03-29T10:00:00.000Z"}
    newer["features"][4]["properties"] |= {
        "state": "Cancelled",
        "fixed_timestamp": "2026-03-01T00:00:00.000Z",
    }
    assert actions(await load_log(json.dumps(newer), "digitraffic")) == "change keep keep keep change"
    assert actions(await load_log(sample, "digitraffic")) == "keep keep keep keep keep"
    assert await logged("external_id, number, kind, began, ended, state") == [
        "-2100000001 990001 unlit 2026-03-27 18:42:10+00 2026-03-29 10:00:00+00 ended",
        "-2100000002 990002 off-station 2026-03-24 06:15:00+00 2026-03-26 11:30:00+00 ended",
        "-2100000003 990003 light-unreliable 2026-03-25 20:05:33+00 2026-03-26 07:00:00+00 withdrawn",
        "990004 990004 missing 2025-11-02 09:00:00+00 open",
        "-2100000005 990001 damaged 2026-03-28 08:00:00+00 withdrawn",
    ]


async def test_uscg(db, load_log, logged):
    sample = (SAMPLES / "uscg-discrepancies.geojson").read_text()
    numbers = ("99005", "99010.1", "900200000003", "900200000004")
    for number, feature in zip(numbers, json.loads(sample)["features"], strict=False):
        east, north = feature["geometry"]["coordinates"]
        await add_aid(
            db, number, floating=True, logged_since=date(2019, 1, 1), latitude=north, longitude=east
        )
    with pytest.raises(BadRows, match="corrected, but the file does not say when"):
        await load_log(sample.replace("DISCREPANCIES -", "DISCREPANCIES CORRECTED -"), "uscg")
    await load_log(sample, "uscg")
    assert await logged("number, kind, began, state, comment") == [
        "99005 unlit 2026-03-02 14:05:11+00 open LT EXT",
        "99010.1 off-station 2026-03-20 09:30:00+00 open OFF STA",
        "900200000003 missing 2019-09-07 16:45:09+00 open STRUCT DEST/TRLB",
        "900200000004 daymark 2026-01-15 12:00:42+00 open DAYMK MISSING",
        "99005 unlit 2026-03-27 22:18:37+00 open LT EXT/OFF STATION",
        "99005 off-station 2026-03-27 22:18:37+00 open LT EXT/OFF STATION",
    ]
    newer = await load_log(
        sample.replace("LT EXT/OFF STATION", "ADRIFT").replace('"OFF STA"', '"MISSING"'), "uscg"
    )
    assert actions(newer) == "keep change keep keep change"
    assert "fault 5 came with the same id and is no longer stated" in newer.plan.warnings()[0]
    with pytest.raises(BadRows, match="'NEW CODE' is not one of"):
        await load_log(sample.replace("TRLB", "NEW CODE"), "uscg")
