"""Successive editions of a log, lists of what is open, and undoing an import."""

import hashlib
from contextlib import asynccontextmanager
from datetime import date
from pathlib import Path

import asyncpg
import pytest

from gbe.errors import UserError
from gbe.faults.entering import add_fault, change_fault, end_fault
from gbe.register.cells import REGISTER
from gbe.register.importing import apply_import
from gbe.store.imports import undo_import
from gbe.tables.plan import BadRows
from gbe.tables.preset import shipped_preset
from tests.register.files import reading_of
from tests.support.register import add_aid

SAMPLES = Path(__file__).parents[1] / "tables" / "samples"
HEAD = "number,kind,began,ended\n"


def sample(name):
    return (SAMPLES / name).read_bytes()


async def add_aids(db, count):
    for number in range(1, count + 1):
        await add_aid(db, str(number), floating=True, logged_since=date(2025, 1, 1))


async def add_light_list(db, **options):
    preset = shipped_preset(REGISTER, "uscg")
    await apply_import(db, reading_of(sample("uscg-list.geojson"), preset=preset, **options))


async def standing(db):
    return await db.fetchval(
        """select array(select concat_ws(' ', number, kind, to_char(began, 'MM-DD'), to_char(ended, 'MM-DD'))
                        from gbe.faults where not withdrawn order by number, began, kind)"""
    )


async def test_an_edited_row_is_its_fault_and_a_deleted_one_is_named(db, load_log, logged):
    await add_aids(db, 4)
    await load_log(sample("log-october.csv"))
    for dry_run in (True, False):
        plan, notes = await load_log(sample("log-november.csv"), dry_run=dry_run)
        assert "it is taken for fault 1" in plan.warnings()[0]
        assert (
            "missing from this file: 1" in notes[0]
            and "fault 2 (aid 4, unlit, 2026-06-01, ended)" in notes[0]
        )
    assert await logged() == ["3 unlit 2026-10-01 2026-10-03 ended", "4 unlit 2026-06-01 2026-06-04 ended"]


async def test_a_doubtful_row_is_asked_about(db, load_log):
    await add_aids(db, 3)
    kept = HEAD + "1,damaged,2025-01-01,2025-01-02\n"
    await load_log(kept + "2,unlit,2025-03-01,")
    await load_log(kept + "2,missing,2025-03-01,2025-03-05")
    assert (await standing(db))[1:] == ["2 missing 03-01 03-05"]
    for row in (
        "2,missing,2025-02-01,2025-02-05",
        "3,missing,2025-03-01,2025-03-05",
        "2,unlit,2025-03-02,2025-03-06",
    ):
        with pytest.raises(
            BadRows, match=r"may be an edited row of fault 2(.|\n)*--similar-rows same or new"
        ):
            await load_log(kept + row)
    await load_log(kept + "2,missing,2025-02-01,2025-02-05", similar_rows="same")
    await load_log(kept + "2,missing,2025-02-04,2025-02-09", similar_rows="new")
    # Another month's sheet is no edition of this one.
    await load_log(HEAD + "2,missing,2025-06-01,2025-06-02")
    assert (await standing(db))[1:] == [
        "2 missing 02-01 02-05",
        "2 missing 02-04 02-09",
        "2 missing 06-01 06-02",
    ]


async def test_the_coast_guards_weeks_in_any_order(db, connect_as, load_log):
    await add_light_list(db)
    await add_fault(db, "777", "racon", "by hand", began="2026-05-01")
    await load_log("number,kind,began\n777,daymark,2026-05-02", open_at="2026-05-03")
    operator = await connect_as("gbe_operator")
    dates = {"week-1": "2026-06-02", "week-2": "2026-06-09", "week-3": "2026-06-16"}
    for order in ("123", "321", "132", "213"):
        async with undone_afterwards(db, operator):
            for week in (f"week-{number}" for number in order):
                await load_log(
                    sample(f"uscg-{week}.geojson"), "uscg", open_at=dates[week], connection=operator
                )
            assert await standing(db) == [
                "777 racon 05-01",
                "777 daymark 05-02",
                "777 unlit 06-01 06-09",
                "777 damaged 06-08 06-16",
            ], order
    assert await standing(db) == ["777 racon 05-01", "777 daymark 05-02"]

    for lists in [("week-1", "worse"), ("worse", "week-1")]:
        async with undone_afterwards(db, operator):
            for name in lists:
                at = dates.get(name, "2026-06-09")
                await load_log(sample(f"uscg-{name}.geojson"), "uscg", open_at=at)
            assert (await standing(db))[2:] == ["777 unlit 06-01 06-09", "777 missing 06-09"]

    # A plain import, as earlier releases made them, belongs to its publisher's list.
    assert "Give --open-at" in (await load_log(sample("uscg-week-1.geojson"), "uscg")).notes[-1]
    await load_log(sample("uscg-worse.geojson"), "uscg", open_at="2026-06-09")
    await load_log(sample("uscg-week-3.geojson"), "uscg", open_at="2026-06-16")
    assert (await standing(db))[2:] == ["777 unlit 06-01 06-09", "777 missing 06-09 06-16"]


@asynccontextmanager
async def undone_afterwards(db, operator):
    last = await db.fetchval("select max(id) from gbe.imports")
    yield
    for (import_id,) in await db.fetch("select id from gbe.imports where id > $1 order by id desc", last):
        await undo_import(operator, import_id, "a trial")


async def test_a_fault_must_lie_where_its_aid_is(db, load_log):
    await add_light_list(db, values={"number": {"*": "D1-*"}})
    prefixed = {"values": {"number": {"*": "D1-*"}}}
    with pytest.raises(
        BadRows, match=r"in district 17, but aid D1-777 is in district 1(.|\n)*km from aid D1-777"
    ):
        await load_log(sample("uscg-other-district.geojson"), "uscg", **prefixed)
    with pytest.raises(UserError, match="one page of several"):
        await load_log(sample("uscg-one-page.geojson"), "uscg", open_at="2026-06-02", **prefixed)
    await load_log(sample("uscg-one-page.geojson"), "uscg", **prefixed)
    rows = "D1-777,off-station,2025-01-01,42.2,-70.5,01\nD1-777,racon,2025-01-02,near,the ledge,1st District"
    plan, _ = await load_log(f"number,kind,began,lat,lon,district\n{rows}")
    assert "the fault's position is 78 km from aid D1-777" in " ".join(plan.warnings())
    assert len(await standing(db)) == 3


async def test_of_two_aids_with_one_number_the_nearer_has_the_fault(db, load_log):
    await apply_import(db, reading_of(sample("uscg-twice.csv"), preset=shipped_preset(REGISTER, "uscg")))
    await load_log(
        "number,kind,began,lat,lon\n802,unlit,2025-01-01,41.1,-70\n802,missing,2025-01-01,41.2,-70"
    )
    assert await standing(db) == ["802 unlit 01-01", "802 (Buoy C) missing 01-01"]


async def test_a_list_guards_against_being_cut_short_and_leaves_what_people_know(db, load_log):
    await add_aids(db, 12)
    head = "number,kind\n"
    rows = [f"{number},unlit\n" for number in range(1, 13)]
    await load_log(head + "".join(rows), open_at="2025-03-01")
    await end_fault(db, 2, "mended", at="2025-03-03")
    with pytest.raises(UserError, match=r"would end 10 of the 11 faults that were open.*--yes"):
        await load_log(head + rows[0], open_at="2025-03-08")
    for at, cause in [("2999-01-01", "in the future"), ("soon", "the time of the list: 'soon' is not")]:
        with pytest.raises(UserError, match=cause):
            await load_log(head, open_at=at)
    with pytest.raises(BadRows, match="is after the time of the list"):
        await load_log(HEAD + "1,unlit,2025-04-01,", open_at="2025-03-08")
    assert (await load_log(head, open_at="2025-03-08", list_name="another")).plan.outcomes == []

    await load_log(head + rows[0] + "3,dim\n", open_at="2025-03-08", yes=True, skip_bad=True)
    expected = {"1 unlit 03-01", "2 unlit 03-01 03-03", "3 unlit 03-01", "4 unlit 03-01 03-08"}
    assert expected < set(await standing(db))
    # The same day's list again, put right.
    _, notes = await load_log(head + "".join(rows[2:]) + "1,racon\n", open_at="2025-03-08")
    assert "it replaces import 3" in notes[1]
    assert {"1 unlit 03-01 03-08", "1 racon 03-08", "4 unlit 03-01"} < set(await standing(db))
    await load_log(head + "".join(rows[2:]), open_at="2025-03-08")
    assert "1 racon 03-08" not in await standing(db)
    await load_log(head, open_at="2025-03-15", yes=True)
    assert await db.fetchval("select count(*) from gbe.faults where state = 'open'") == 0


async def test_a_list_neither_doubles_nor_ends_a_fault_that_was_entered_by_hand(db, load_log):
    await add_aids(db, 1)
    await add_fault(db, "1", "unlit", "by a pilot", began="2025-03-01")
    await load_log(HEAD + "1,unlit,2025-03-01,", open_at="2025-03-02")
    plan, _ = await load_log(HEAD, open_at="2025-03-09")
    assert "entered by hand, and stays open" in plan.warnings()[0]
    assert await standing(db) == ["1 unlit 03-01"]


async def test_an_import_is_undone_only_while_nothing_rests_on_it(db, load_log):
    await add_aids(db, 2)
    first = HEAD + "1,unlit,2025-01-01,\n"
    await load_log(first)
    await load_log(HEAD + "1,unlit,2025-01-01,2025-01-05\n2,racon,2025-02-01,")
    await change_fault(db, 2, {"kind": "ais"}, "misheard")
    for import_id, cause in [
        (1, "import 2, of log, rests on it"),
        (2, "fault 2 was changed afterwards"),
        (3, "no import 3"),
    ]:
        with pytest.raises(asyncpg.RaiseError, match=cause):
            await undo_import(db, import_id, "wrong file")
    await change_fault(db, 2, {"kind": "racon"}, "it was right")
    await undo_import(db, 2, "wrong file")
    assert await standing(db) == ["1 unlit 01-01"]
    await undo_import(db, 1, "wrong file")
    with pytest.raises(asyncpg.RaiseError, match="already been undone"):
        await undo_import(db, 1, "again")
    assert await standing(db) == []
    await load_log(first)
    assert await standing(db) == ["1 unlit 01-01"]


async def test_the_commands(gbe, db):
    await add_light_list(db, filled={"logged_since": "2026-05-01"})
    week, empty = SAMPLES / "uscg-week-1.geojson", SAMPLES / "uscg-week-3.geojson"
    gbe("fault", "import", week, "--preset", "uscg", "--open-at", "2026-06-02")
    ended = gbe.run("fault", "import", empty, "--preset", "uscg", "--open-at", "2026-06-09")
    assert ended.stdout == "0 added, 1 changed, 0 unchanged\n" and "no longer has them: 1" in ended.stderr
    assert await db.fetchval("select max(ended)::date from gbe.outages") == date(2026, 6, 9)
    gbe("imports", "undo", "3", "--comment", "too early")
    undone, kept = gbe.rows("imports", "list")[:2]
    assert (undone["undo_comment"], kept["file_name"]) == ("too early", week.name)
    assert kept["digest"] == hashlib.sha256(week.read_bytes()).hexdigest()
    assert await standing(db) == ["777 unlit 06-01"]
