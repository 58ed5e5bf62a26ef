"""A register that is imported again and again: whole editions, edited downloads, repeated numbers, and undoing."""

import random

import asyncpg
import pytest

from gbe.errors import UserError
from gbe.register.cells import REGISTER
from gbe.register.editions import Whole
from gbe.register.exporting import export_table
from gbe.register.importing import apply_import, plan_import
from gbe.register.reading import read_register
from gbe.runtime.tables import WRITERS
from gbe.store.imports import undo_import
from gbe.tables.plan import BadRows
from gbe.tables.preset import shipped_preset
from tests.support.needs import ROOT

RETIRING = Whole(retire_missing=True)


def edition(aids):
    """`aids` gives each number's group."""
    rows = (f"{number},59,{number},{group}" for number, group in aids.items())
    return read_register("\n".join(["number,lat,lon,group", *rows]).encode(), "aids.csv")


async def in_being(db, at):
    query = """select h.number, h."group" from gbe.register_history h join gbe.register r using (number)
               where not h.retired and tstzrange(valid_from, valid_until) @> $1::text::timestamptz
                 and r.established <= $1::text::timestamptz::date"""
    return dict(map(tuple, await db.fetch(query, at)))


async def test_successive_editions_import_to_the_true_history_whichever_comes_first(db):
    draw = random.Random(1)
    truth = {
        f"2024-0{month}-01 00:00Z": {str(n): draw.choice("AB") for n in range(30) if draw.random() < 0.7}
        for month in range(1, 5)
    }
    for dates in (
        sorted(truth),
        sorted(truth, reverse=True),
        *(draw.sample(sorted(truth), 4) for _ in range(3)),
    ):
        await (trial := db.transaction()).start()
        for at in dates:
            await apply_import(db, edition(truth[at]), at=at, whole=RETIRING)
        for at, aids in truth.items():
            assert await in_being(db, at) == aids
            assert set((await plan_import(db, edition(aids), at=at, whole=RETIRING)).counts()) == {"keep"}
        await trial.rollback()


async def test_a_late_edition_says_what_the_later_ones_make_of_it_and_can_be_undone(db):
    march, april, may = (f"2024-0{month}-01 00:00Z" for month in (3, 4, 5))
    await apply_import(db, edition({"1": "A", "2": "A", "9": "B"}), at="2024-01-01")
    await apply_import(
        db, edition({"1": "A", "2": "A"}), at=april, whole=Whole(group="A", retire_missing=True)
    )
    await apply_import(db, edition({"1": "A", "9": "B"}), at=may)
    late, before = edition({"1": "A", "3": "A", "4": "B"}), await in_being(db, may)

    plan = await plan_import(db, late, at=march, whole=RETIRING)
    assert await in_being(db, may) == before
    assert [note.split(", so ")[1] for note in plan.notes[1:]] == [
        "they are retired then: 3",
        "they are back then: 9",
    ]
    assert (await apply_import(db, late, at=march, whole=RETIRING)).notes == plan.notes
    assert await in_being(db, april) == {"1": "A", "2": "A", "4": "B"}
    assert await in_being(db, may) == {"1": "A", "2": "A", "4": "B", "9": "B"}
    await undo_import(db, 4, "Wrong file")
    assert await in_being(db, march) == await in_being(db, may) == before


async def test_an_edition_that_was_sent_again_counts_as_it_was_put_right(db):
    for month, numbers in [(1, "12"), (5, "12"), (5, "1"), (3, "1")]:
        await apply_import(db, edition(dict.fromkeys(numbers, "A")), at=f"2024-0{month}-01", whole=RETIRING)
    assert await in_being(db, "2024-06-01") == {"1": "A"}


async def test_an_aid_of_a_late_edition_may_have_the_mmsi_of_the_one_that_replaced_it(db):
    for number, at in [("new", "2024-06-01"), ("old", "2024-03-01"), ("old", "2024-03-01")]:
        rows = f"number,lat,lon,mmsi,serial\n1,59,24,,\n{number},59,25,992761001,C7"
        await apply_import(db, read_register(rows.encode(), "aids.csv"), at=at, whole=RETIRING)
    assert set(await in_being(db, "2024-04-01")) == {"1", "old"}
    assert set(await in_being(db, "2024-07-01")) == {"1", "new"}


async def test_missing_aids_are_named_and_retired_only_if_asked(db, stored):
    await apply_import(db, edition(dict(zip("123456", "AAAABB", strict=True))))
    fewer = edition(dict(zip("1235", "AAAB", strict=True)))
    assert (
        "lacks 2 of the 6 aids of the register, which stay as they are: 4, 6"
        in (await apply_import(db, fewer)).notes[0]
    )
    assert (await apply_import(db, fewer, whole=Whole())).notes[0].endswith("--retire-missing: 4, 6")
    assert not any((await stored("retired")).values())
    with pytest.raises(UserError, match="none of the 2 aids of group 'B'"):
        await apply_import(db, edition({"7": "B"}), whole=Whole(group="B", retire_missing=True))
    with pytest.raises(UserError, match="no number"):
        await apply_import(db, edition({"1": "A", "": "A"}), whole=RETIRING, skip_bad=True)
    await apply_import(db, fewer, whole=Whole(group="A", retire_missing=True))
    assert [number for number, retired in (await stored("retired")).items() if retired] == ["4"]


async def test_an_edited_download_undoes_nobodys_change(db, load, stored):
    await load("number,name,lat,lon,category\n1,Keri,59,24,1\n2,Ruhnu,58,23,1\n3,Kihnu,58,24,1")
    download = WRITERS["csv"](await export_table(db)).decode()
    await db.execute(
        """set gbe.actor = 'mari'; select gbe.change_aid('1', '{"category": 2}'), gbe.discontinue('2', 'Ice')"""
    )

    plan = await load(download.replace("Keri", "Kokskär"))
    assert plan.warnings() == [
        "line 2, column category: mari changed it from 1 to 2 after this file was downloaded, and that stays",
        "line 3, column status: it has become discontinued since this file was downloaded, and that stays",
    ]
    assert (await stored("name, category"))["1"] == ("Kokskär", 2)
    assert await db.fetchval("select status from gbe.register where number = '2'") == "discontinued"
    with pytest.raises(BadRows, match="name: mari changed it from Keri to Kokskär after"):
        await load(download.replace("Keri", "Kaeri"))
    with pytest.raises(BadRows, match="downloaded as aid '3', and a number cannot be changed"):
        await load(download.replace("\n3,", "\n33,"))
    copied = download + download.splitlines()[3].replace("3,Kihnu", "4,Sorgu")
    assert (await load(copied)).counts() == {"keep": 3, "add": 1}
    assert (
        "aid '3', which the file lacks" in (await load("number,name,lat,lon\n33,Kihnu,58,24")).warnings()[0]
    )


async def test_aids_that_share_a_light_list_number_keep_their_own_from_edition_to_edition(load, stored):
    headings, *rows = (ROOT / "tests/tables/samples/uscg-twice.csv").read_text().splitlines()
    uscg = shipped_preset(REGISTER, "uscg")
    assert "line 4 is aid 802 (Buoy C)" in (await load("\n".join([headings, *rows]), preset=uscg)).notes[0]
    for later in (rows[::-1], rows[2:], [*rows, rows[1]]):
        assert set((await load("\n".join([headings, *later]), preset=uscg)).counts()) == {"keep"}
    assert await stored("name") == {"801": "Light A", "802": "Light B", "802 (Buoy C)": "Buoy C"}


async def test_an_import_is_undone_as_a_whole_while_nothing_rests_on_it(db, load):
    async def everything():
        return [
            await db.fetch(query)
            for query in (
                "select * from gbe.register order by number",
                "select * from gbe.register_history order by number, valid_from",
                "select * from gbe.controller_keys()",
            )
        ]

    await load("number,lat,lon,serial,key,logged_since\n1,59,24,A,old,2023-01-01\n2,58,23,,,\n4,57,22,,,")
    before = await everything()
    wrong = "number,lat,lon,serial,key,logged_since,status\n"
    wrong += "1,50,24,B,new,2024-01-01,seasonal\n2,51,23,,,,\n3,52,22,A,,,"
    await load(wrong)
    await apply_import(db, read_register(wrong.encode(), "again.csv"), at="2025-01-01", whole=RETIRING)
    with pytest.raises(asyncpg.RaiseError, match="also in import 3"):
        await undo_import(db, 2, "Wrong file")
    await undo_import(db, 3, "Wrong file")
    await undo_import(db, 2, "Wrong file")
    assert await everything() == before

    assert (await load(wrong)).counts() == {"change": 2, "add": 1}
    await db.execute("select gbe.add_fault('3', 'unlit', 'Dark')")
    with pytest.raises(asyncpg.RaiseError, match="aid 3 has fault 1"):
        await undo_import(db, 4, "Wrong file")
