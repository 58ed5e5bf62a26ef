"""Visits, their import, and which aids are due."""

from datetime import date, timedelta

import asyncpg
import pytest

from gbe.store.imports import undo_import
from gbe.tables.plan import BadRows
from gbe.tables.reading import read_table
from gbe.work import inspections
from gbe.work.inspection_files import INSPECTIONS, apply_inspection_import
from tests.support.register import add_aid

LOG = """Aid number;Inspection date;Inspected by;Remarks
1;25.03.2024 14:10;Sektori;Sound
2;26.03.2024;;
2;26.03.2024;;
"""


async def test_an_aid_is_due_by_its_own_interval_or_its_categorys(db):
    today = await db.fetchval("select gbe.today()")
    await inspections.set_interval(db, "400d", category=1)
    for number, days_ago, own, columns in [
        ("overdue", 401, None, {}),
        ("today", 400, None, {}),
        ("soon", 370, None, {}),
        ("later", 369, None, {}),
        ("weekly", 3, "1 week", {}),
        ("exempt", 999, "Never", {}),
        ("unseen", None, None, {"established": date(1990, 1, 1)}),
        ("new", None, None, {"established": today - timedelta(9)}),
        ("retired", None, None, {"retired": True}),
        ("virtual", None, None, {"ais": "virtual", "mmsi": 992766001}),
    ]:
        await add_aid(db, number, category=1, **columns)
        await inspections.set_interval(db, own, number=number)
        if days_ago:
            await inspections.add_inspection(db, number, today - timedelta(days_ago), None, None)
    assert dict(await db.fetch("select number, state from gbe.inspections_due")) == {
        "overdue": "overdue",
        "today": "due",
        "soon": "due",
        "unseen": "no visit recorded",
        **dict.fromkeys(("later", "weekly", "new"), "not due"),
    }
    for every in ("0 days", "12", "6m", "51 years", "-1 day"):
        with pytest.raises(asyncpg.RaiseError, match="is not an interval"):
            await inspections.set_interval(db, every, category=2)
    with pytest.raises(asyncpg.RaiseError, match="in the future"):
        await inspections.add_inspection(db, "new", today + timedelta(1), None, None)


async def test_the_commands_keep_visits_and_jobs(db, gbe):
    await add_aid(db, "1", category=1)
    gbe("inspection", "interval", "--category", "1", "--every", "1y")
    gbe("inspection", "add", "1", "--date", "2020-02-29", "--by", "Sektori")
    gbe("inspection", "change", "1", "--note", "=Sound", "--reason", "Left out")
    assert "1 year,2020-02-29,2021-02-28,overdue" in gbe("inspection", "due", "--format", "csv")
    gbe("inspection", "list", "-o", listed := gbe.write("visits.csv", ""))
    assert "0 added, 0 changed, 1 unchanged" in gbe("inspection", "import", listed)
    gbe("inspection", "withdraw", "1", "--reason", "Another aid")
    await db.execute("select gbe.add_fault('1', 'damaged', 'Dented')")
    gbe("work", "causes", "--add", "Seals", "--withdraw", "ice")
    gbe("work", "job", "--fault", "1", "--to", "Sektori", "--cause", "seals")
    assert "damaged (fault 1): Dented; inspection: no visit recorded" in gbe("work", "list")
    assert "Seals" in gbe("work", "jobs", "--assigned-to", "sektori")
    assert "note: none → =Sound" in gbe("work", "trail", "1")


async def test_a_file_is_stored_once_spares_what_was_put_right_and_can_be_undone(db, connect_as):
    operator = await connect_as("gbe_operator")

    async def send(text):
        contents = read_table(INSPECTIONS, text.encode(), "visits.csv")
        return [outcome.action for outcome in (await apply_inspection_import(operator, contents)).outcomes]

    async def visits():
        return [
            tuple(row)
            for row in await db.fetch(
                "select number, date::text, note from gbe.inspections where not withdrawn order by 1"
            )
        ]

    for number in "12":
        await add_aid(db, number)
    with pytest.raises(BadRows, match=r"(?s)no aid numbered '3'.*differently.*in the future"):
        await send(f"{LOG}3;25.03.2024;;\n1;25.03.2024;Other;\n1;25.03.2124;;\n")
    assert await send(LOG) == ["add", "add", "keep"]
    assert await visits() == (stored := [("1", "2024-03-25", "Sound"), ("2", "2024-03-26", None)])
    assert await send(LOG.replace("Sound", "Rusty")) == ["change", "keep", "keep"]
    with pytest.raises(asyncpg.RaiseError, match=r"import 2, of visits\.csv, rests on it"):
        await undo_import(operator, 1, "Wrong file")
    await undo_import(operator, 2, "Wrong file")
    assert await visits() == stored
    await undo_import(operator, 1, "Wrong file")
    assert await visits() == []

    assert await send(LOG) == ["add", "add", "keep"]
    first, second = [
        row["id"]
        for row in await db.fetch("select id from gbe.inspections where not withdrawn order by number")
    ]
    assert await inspections.add_inspection(operator, "1", date(2024, 3, 25), "Sektori", "Sound ") == first
    with pytest.raises(asyncpg.RaiseError, match=f"already has inspection {first}"):
        await inspections.add_inspection(operator, "1", date(2024, 3, 25), "Other", None)
    await inspections.change_inspection(operator, first, {"date": "2024-03-24"}, "A slip")
    await inspections.change_inspection(operator, second, {"withdrawn": True}, "Another aid")
    assert await send(LOG) == ["keep"] * 3
    assert await visits() == [("1", "2024-03-24", "Sound")]
    with pytest.raises(asyncpg.RaiseError, match=f"inspection {first} was changed afterwards"):
        await undo_import(operator, 3, "Wrong file")
